# Writes robust.json. Run it in this folder; it needs clubSandwich, sandwich and jsonlite.
# mtcars is from Henderson and Velleman (1981), as shipped with R.
library(clubSandwich)
cars <- mtcars[c("mpg", "wt", "hp", "qsec", "carb", "cyl", "gear")]
case <- function(weighted, clustered) {
  cars$w <- if (weighted) 1 / cars$wt else 1
  if (weighted && clustered) cars$w <- 1 / cars$carb  # Alike within each cluster.
  fit <- lm(mpg ~ wt + hp, cars, weights = w)
  id <- if (clustered) cars$carb else seq_len(32)
  V <- function(type) vcovCR(fit, id, type = type, inverse_var = TRUE)
  each <- coef_test(fit, V("CR2"))
  both <- Wald_test(fit, constrain_zero(2:3), V("CR2"), test = "HTZ")
  at <- linear_contrast(fit, V("CR2"), matrix(c(1, 4, 100), 1))
  list(weights = cars$w, clustered = clustered, se = each$SE, df = each$df_Satt,
       test = c(both$Fstat, both$df_denom, both$p_val), mean = c(at$CI_L, at$CI_U),
       HC0 = unclass(as.matrix(V("CR0"))), HC1 = unclass(as.matrix(V("CR1S"))),
       HC2 = unclass(as.matrix(V("CR2"))), HC3 = unclass(as.matrix(V("CR3"))))
}
fixed <- lm(mpg ~ wt + hp + factor(carb), cars)
fixed <- coef_test(fixed, "CR2", cluster = cars$carb, coefs = c("wt", "hp"))
jsonlite::write_json(list(
  cars = as.list(cars),
  cases = list(case(FALSE, FALSE), case(TRUE, FALSE), case(FALSE, TRUE), case(TRUE, TRUE)),
  fixed_effects = list(se = fixed$SE, df = fixed$df_Satt)
), "robust.json", digits = 13, auto_unbox = TRUE)
