# Writes add1.json. Run it in this folder; it needs MASS and jsonlite.
# birthwt is from Hosmer and Lemeshow (1989), and Insurance from Baxter et al. (1980), as
# shipped with MASS. Each step enters the term whose weaker test is the most significant.
library(MASS)
forward <- function(table, y, family, weights = rep(1, length(y))) {
  fit <- glm(y ~ 1, family, table, weights, control = list(epsilon = 1e-14))
  steps <- NULL
  for (i in seq_along(table)) {
    rao <- add1(fit, reformulate(names(table)), test = "Rao")[-1, ]
    lrt <- add1(fit, reformulate(names(table)), test = "LRT")[-1, ]
    best <- which.min(pmax(rao[, ncol(rao)], lrt[, ncol(lrt)]))
    steps <- rbind(steps, data.frame(
      feature = rownames(rao)[best], df = rao$Df[best], deviance = rao$Deviance[best],
      score = rao[best, ncol(rao) - 1], likelihood_ratio = lrt[best, ncol(lrt) - 1]
    ))
    fit <- update(fit, paste(". ~ . +", rownames(rao)[best]))
  }
  list(table = as.list(table), y = y, weights = weights, steps = as.list(steps))
}
births <- birthwt[c("age", "lwt", "race", "smoke", "ptl", "ht", "ui", "ftv")]
births$race <- c("white", "black", "other")[births$race]
policies <- data.frame(lapply(Insurance[1:3], function(x) paste("level", x)))
rates <- Insurance$Claims / Insurance$Holders
jsonlite::write_json(list(
  binomial = forward(births, birthwt$low, binomial),
  poisson = forward(policies, rates, quasipoisson, Insurance$Holders)
), "add1.json", digits = 12)
