# Risks, ratios, interactions and margins, by emmeans and car. Run from this folder.
library(emmeans)
library(lme4)
emm_options(lmer.df = "asymptotic")

births <- transform(MASS::birthwt, race = factor(race), smoke = factor(smoke))
cars <- transform(MASS::Insurance, Age = factor(Age, ordered = FALSE))
cars$Age <- factor(as.character(cars$Age), sort(levels(cars$Age), method = "radix"))
teeth <- transform(ToothGrowth, dose = factor(dose))
oats <- transform(MASS::oats, V = factor(as.character(V)))
tight <- glm.control(epsilon = 1e-13)

# Each model has a treatment, a feature that interacts with it, a margin, and two
# coefficients to divide.
cases <- list(
  linear = list(lm(len ~ supp * dose, teeth), "supp", "dose", 8, c(2, 1)),
  logistic = list(
    glm(low ~ smoke * race + lwt, binomial, births, control = tight),
    "smoke", "race", 0.5, c(5, 2)
  ),
  poisson = list(
    glm(Claims ~ District * Age, poisson, cars, offset = log(Holders), control = tight),
    "District", "Age", 0.08, c(2, 1)
  ),
  mixed = list(lmer(Y ~ V * N + (1 | B / V), oats), "V", "N", 30, c(4, 1))
)

columns <- function(grid, ...) {
  table <- summary(grid, infer = TRUE, adjust = "none", by = NULL, ...)
  names <- c(attr(table, "estName"), "SE", attr(table, "clNames"), "p.value")
  setNames(as.list(table[names]), c("estimate", "se", "lower", "upper", "pvalue"))
}

figures <- function(fit, arm, group, margin, quotient) {
  on_link <- emmeans(fit, arm, by = group, offset = 0)
  means <- regrid(on_link)
  effects <- contrast(means, "trt.vs.ctrl")
  ratios <- contrast(regrid(means, "log"), "trt.vs.ctrl")
  crossed <- contrast(on_link, interaction = "trt.vs.ctrl", by = NULL)
  equivalence <- test(effects, delta = margin, side = "=", adjust = "bonferroni", by = NULL)
  inferiority <- test(effects, null = -margin, side = ">", adjust = "bonferroni", by = NULL)
  coefficients <- if (isS4(fit)) fixef(fit) else coef(fit)
  names(coefficients) <- paste0("b", seq_along(coefficients))
  text <- paste0("b", quotient, collapse = " / ")
  delta <- car::deltaMethod(coefficients, text, vcov. = as.matrix(vcov(fit)))
  list(
    means = columns(means),
    effects = columns(effects),
    ratios = columns(ratios, type = "response"),
    crossed = columns(crossed, type = "link"),
    interaction = test(crossed, joint = TRUE)$F.ratio,
    equivalence = equivalence$p.value,
    inferiority = inferiority$p.value,
    quotient = c(delta$Estimate, delta$SE)
  )
}
jsonlite::write_json(
  lapply(cases, function(case) do.call(figures, case)),
  "trials.json", auto_unbox = TRUE, digits = I(10)
)
