# Writes multcomp.json. Run it in this folder; it needs multcomp, MASS, lme4, survival and
# jsonlite. The tables are as shipped with R: chickwts (Anonymous, Biometrika 1948), birthwt
# (Hosmer and Lemeshow 1989), veteran (Kalbfleisch and Prentice 1980), Oats (Yates 1935).
library(multcomp)
set.seed(1)
precise <- GenzBretz(abseps = 2e-5, maxpts = 1e6)
answers <- function(fit, family, ...) {
  g <- glht(fit, family, ...)
  p <- function(type) as.vector(summary(g, test = adjusted(type, algorithm = precise))$test$pvalues)
  limits <- confint(g, calpha = adjusted_calpha(algorithm = precise))$confint
  list(estimate = limits[, 1], se = sqrt(diag(vcov(g))), lower = limits[, 2], upper = limits[, 3],
       `max-t` = p("single-step"), stepdown = p("free"), holm = p("holm"), fdr = p("BH"),
       pointwise = p("none"))
}
pairwise <- function(fit, factor) {
  family <- do.call(mcp, setNames(list("Tukey"), factor))
  g <- glht(fit, family)
  test <- summary(g, test = Chisqtest())$test
  c(answers(fit, family), list(chisq = as.vector(test$SSH), letters = cld(g)$mcletters$Letters))
}

births <- transform(MASS::birthwt[c("low", "age", "lwt", "race", "smoke", "ht")], race = factor(race))
logistic <- glm(low ~ race + smoke + ht + lwt, binomial, births, epsilon = 1e-14)
lungs <- survival::veteran[c("time", "status", "celltype", "karno")]
oats <- transform(as.data.frame(nlme::Oats), nitro = factor(nitro))
feeds <- lm(weight ~ feed, chickwts)

jsonlite::write_json(list(
  chicks = as.list(chickwts), births = as.list(births), lungs = as.list(lungs), oats = as.list(oats),
  lm = pairwise(feeds, "feed"),
  one_sided = answers(feeds, mcp(feed = "Dunnett"), alternative = "less"),
  glm = pairwise(logistic, "race"),
  glm_slopes = answers(logistic, diag(6)[-1, ]),
  cox = pairwise(survival::coxph(survival::Surv(time, status) ~ celltype + karno, lungs), "celltype"),
  mixed = pairwise(lme4::lmer(yield ~ nitro + Variety + (1 | Block), oats), "nitro")
), "multcomp.json", digits = 10, auto_unbox = TRUE)
