# Writes analyses.json. Run it in this folder; it needs emmeans, multcomp, quadprog,
# clubSandwich and jsonlite. mtcars is from Henderson and Velleman (1981), swiss from
# Mosteller and Tukey (1977), and warpbreaks from Tippett (1950), as shipped with R.
library(emmeans)
library(multcomp)
set.seed(1)
precise <- GenzBretz(abseps = 1e-4, maxpts = 1e5)
limits <- function(fit, K) {
  g <- glht(fit, K)
  p <- summary(g, test = adjusted(abseps = 1e-5, maxpts = 1e5))$test$pvalues
  table <- confint(g, calpha = adjusted_calpha(algorithm = precise))$confint
  list(limits = unname(table[, 1:3]), pvalues = as.vector(p))
}

cars <- transform(mtcars[c("mpg", "wt", "hp", "cyl", "carb")], cyl = factor(cyl))
ancova <- lm(mpg ~ cyl + wt + hp, cars, weights = 1 / wt)
means <- emmeans(ancova, "cyl", at = list(wt = weighted.mean(cars$wt, 1 / cars$wt),
                                          hp = weighted.mean(cars$hp, 1 / cars$wt)))
mixed <- lm(mpg ~ 0 + cyl + cyl:wt + hp, cars)  # Coefficients: 3 levels, hp, 3 slopes.
pair <- function(a, b) rbind(diag(7)[a, ] - diag(7)[b, ], diag(7)[4 + a, ] - diag(7)[4 + b, ])
plain <- lm(mpg ~ cyl + wt + hp, cars)
robust <- clubSandwich::coef_test(plain, "CR2", cluster = seq_len(32), coefs = "cyl8")

breaks <- lm(breaks ~ wool + tension, warpbreaks)

X <- model.matrix(Fertility ~ ., swiss)
w <- swiss$Infant.Mortality
A <- rbind(c(0, 1, 1, 1, 0, 0), c(0, 1, 0, 0, 0, 0), c(0, 0, -1, 1, 0, 0), c(0, 0, 0, 0, 0, -1), c(0, 0, 0, 0, 1, 0))
program <- quadprog::solve.QP(crossprod(X, w * X), crossprod(X, w * swiss$Fertility), t(A), c(-1, 0, 0, -1, 0), meq = 1)

jsonlite::write_json(list(
  cars = as.list(transform(cars, cyl = as.integer(as.character(cyl)))),
  means = unname(as.matrix(summary(means)[c("emmean", "SE")])),
  ancova = limits(ancova, mcp(cyl = "Tukey")),
  mixed = c(limits(mixed, rbind(pair(2, 1), pair(3, 1), pair(3, 2))),
            list(parallel = anova(plain, mixed)$F[2], same = anova(lm(mpg ~ wt + hp, cars), mixed)$F[2])),
  robust = c(robust$beta, robust$SE, robust$df_Satt),
  warpbreaks = as.list(warpbreaks), tension = limits(breaks, mcp(tension = "Tukey")),
  swiss = as.list(swiss), program = list(coef = program$solution, active = program$iact)
), "analyses.json", digits = 12)
