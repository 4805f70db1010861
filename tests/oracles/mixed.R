# Degrees of freedom of mixed models, by pbkrtest. Run from this folder.
library(lme4)
library(pbkrtest)

# The hypotheses are each coefficient, and then all those whose names match `joint`.
figures <- function(formula, rows, joint) {
  fit <- lmer(formula, rows, control = lmerControl(optimizer = "bobyqa"))
  unit <- diag(length(fixef(fit)))
  tested <- unit[grepl(joint, names(fixef(fit))), , drop = FALSE]
  test <- KRmodcomp(fit, tested)$test
  list(
    estimate = unname(fixef(fit)),
    df = apply(unit, 1, function(row) get_Lb_ddf(fit, row)),
    joint_df = test["Ftest", "ddf"],
    joint_factor = test["Ftest", "F.scaling"]
  )
}
plain <- function(rows) {
  rows <- as.data.frame(rows)
  rows[] <- lapply(rows, function(x) if (is.factor(x)) as.character(x) else x)
  rows
}
thinned <- function(rows) rows[(seq_len(nrow(rows)) - 1)^2 %% 11 != 3, ]

machines <- plain(nlme::Machines)
orthodont <- plain(nlme::Orthodont)
sleep <- plain(sleepstudy)
chicks <- subset(plain(ChickWeight), Time <= 10 | Time == 21)
by_machine <- score ~ Machine + (1 | Worker) + (1 | Worker:Machine)
cases <- list(
  machines = figures(by_machine, machines, "Machine"),
  machines_thinned = figures(by_machine, thinned(machines), "Machine"),
  unstructured = figures(score ~ Machine + (0 + Machine | Worker), machines, "Machine"),
  orthodont = figures(distance ~ Sex * age + (1 | Subject), thinned(orthodont), "Sex"),
  sleep = figures(Reaction ~ Days + (Days | Subject), thinned(sleep), "."),
  sleep_diagonal = figures(Reaction ~ Days + (Days || Subject), thinned(sleep), "."),
  chicks = figures(log(weight) ~ Diet + Time + (1 | Chick), chicks, "Diet")
)
jsonlite::write_json(cases, "mixed.json", auto_unbox = TRUE, digits = 9)
