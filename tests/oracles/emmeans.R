# Writes emmeans.json. Run it in this folder; it needs emmeans, car, clubSandwich, lme4,
# multcomp and jsonlite. The tables are as shipped with R: Oats (Yates 1935), mtcars
# (Henderson and Velleman 1981), warpbreaks (Tippett 1950) and Moore (Moore and Krupat 1971).
library(emmeans)
set.seed(1)
numbers <- function(grid) {
  table <- as.data.frame(summary(grid))
  first <- match("SE", names(table)) - 1
  list(estimate = table[[first]], se = table$SE)
}
family <- function(grid) c(numbers(grid), list(pvalue = summary(grid, by = NULL, adjust = "mvt")$p.value))
terms <- function(fit, ...) {
  table <- car::Anova(fit, ...)
  table <- table[rownames(table) != "Residuals", ]
  list(df = table$Df, statistic = table$F, pvalue = table$`Pr(>F)`)
}
case <- function(data, fit, a, b, ...) list(
  data = as.list(data), terms = terms(fit),
  means = numbers(emmeans(fit, a, ...)), cells = numbers(emmeans(fit, a, by = b, ...)),
  observed = numbers(emmeans(fit, a, weights = "proportional", ...)),
  effects = family(contrast(emmeans(fit, a, by = b, ...), "trt.vs.ctrl"))
)

oats <- with(nlme::Oats, data.frame(block = as.character(Block), variety = Variety, nitrogen = factor(nitro), y = yield))
blocked <- lm(y ~ block + variety + nitrogen + variety:nitrogen, oats)
moore <- with(carData::Moore, data.frame(category = fcategory, status = partner.status, y = conformity))
cars <- with(mtcars, data.frame(cyl = factor(cyl), gear = factor(gear), y = mpg))  # No 8 with 4.
weights <- with(mtcars, data.frame(cyl = factor(cyl), am = factor(am), wt, hp, y = mpg))
covariate <- lm(y ~ cyl + am + wt + hp + cyl:wt + wt:hp, weights)
unbalanced <- lm(y ~ category * status, moore)
plain <- lm(y ~ variety * nitrogen, oats[-c(1, 2, 15, 40), ])
blocks <- oats$block[-c(1, 2, 15, 40)]
V <- function(type) as.matrix(clubSandwich::vcovCR(plain, blocks, type))
htz <- clubSandwich::Wald_test(lm(y ~ variety + nitrogen, oats[-c(1, 2, 15, 40), ]),
                               clubSandwich::constrain_zero(4:6), "CR2", cluster = blocks)
breaks <- glm(breaks ~ wool * tension, poisson, warpbreaks, epsilon = 1e-14)
split <- lme4::lmer(y ~ variety * nitrogen + (1 | block / variety), oats)

jsonlite::write_json(list(
  balanced = case(oats, blocked, "nitrogen", "variety"),
  unbalanced = case(moore, unbalanced, "category", "status"),
  empty = case(cars, lm(y ~ cyl * gear, cars), "cyl", "gear"),
  covariate = case(weights, covariate, "cyl", "am"),
  letters = trimws(multcomp::cld(emmeans(blocked, "nitrogen"), sort = FALSE)$.group),
  slopes = numbers(emtrends(covariate, "cyl", var = "wt")),
  moderated = family(update(emtrends(covariate, "hp", var = "wt", at = list(hp = c(60, 150, 300))), infer = c(FALSE, TRUE))),
  hc3 = terms(unbalanced, white.adjust = "hc3"),
  clustered = list(effects = numbers(contrast(emmeans(plain, "nitrogen", by = "variety", vcov. = V("CR2")), "trt.vs.ctrl")),
                   htz = c(htz$Fstat, htz$df_denom),
                   terms = terms(additive <- lm(y ~ variety + nitrogen, oats[-c(1, 2, 15, 40), ]),
                                 vcov. = as.matrix(clubSandwich::vcovCR(additive, blocks, "CR1S")))),
  poisson = list(data = as.list(warpbreaks), cells = numbers(emmeans(breaks, "tension", by = "wool")),
                 effects = family(contrast(emmeans(breaks, "tension", by = "wool"), "trt.vs.ctrl"))),
  split = numbers(contrast(emmeans(split, "variety", lmer.df = "asymptotic"), "trt.vs.ctrl"))
), "emmeans.json", digits = 11, na = "null")
