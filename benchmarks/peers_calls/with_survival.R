# The calls of R's survival package, timed and printed as in timing.py.
#
#     Rscript with_survival.R CALL FILE CAP
#
# The search for near ties (timefix) and the copy of the response (y) are turned off, since both take time.

library(survival)

covariates <- paste0("x", 1:10)
columns <- c("time", "event", covariates)
ages <- c(100, 500, 1000)
model <- reformulate(covariates, quote(Surv(time, event)))

kaplan_meier <- function(frame) {
  curve <- survfit(Surv(time, event) ~ 1, frame, conf.type = "log-log", timefix = FALSE)
  rows <- findInterval(ages, curve$time)
  list(curve$surv[rows], curve$lower[rows])
}

weibull <- function(frame) {
  fit <- survreg(Surv(time, event) ~ 1, frame, y = FALSE)
  estimates <- c(1 / fit$scale, exp(coef(fit)))
  list(estimates, estimates * rev(sqrt(diag(fit$var))))
}

regression <- function(frame) {
  fit <- survreg(model, frame, y = FALSE)
  list(c(coef(fit)[-1], 1 / fit$scale), sqrt(diag(fit$var))[-1] / c(rep(1, length(covariates)), fit$scale))
}

cox <- function(frame) {
  fit <- coxph(model, frame, ties = "efron", y = FALSE, timefix = FALSE)
  list(coef(fit), sqrt(diag(fit$var)))
}

# The routine inside coxph: no formula, checks, residuals or concordance.
cox_bare <- function(frame) {
  fit <- coxph.fit(
    as.matrix(frame[covariates]), Surv(frame$time, frame$event), strata = NULL, offset = NULL, init = NULL,
    control = coxph.control(), weights = NULL, method = "efron", rownames = NULL, resid = FALSE
  )
  list(fit$coefficients, sqrt(diag(fit$var)))
}

show <- function(answer, figures = "") {
  parts <- sapply(answer, function(part) paste(sprintf("%.17g", part), collapse = ", "))
  cat(sprintf('{"estimates": [%s], "errors": [%s]%s}\n', parts[1], parts[2], figures))
  flush(stdout())
}

arguments <- commandArgs(trailingOnly = TRUE)
call <- get(arguments[1])
rows <- file.size(arguments[2]) / (8 * length(columns))
source <- file(arguments[2], "rb")
frame <- as.data.frame(sapply(columns, function(name) readBin(source, "double", rows), simplify = FALSE))
close(source)

show(call(head(frame, 5000)))
times <- c()
while ((length(times) < 3 || sum(times) < 1) && sum(times) < 10) {
  setTimeLimit(cpu = as.numeric(arguments[3]))
  used <- tryCatch(system.time(answer <- call(frame)), error = function(error) {
    if (grepl("time limit", conditionMessage(error))) quit() else stop(error)
  })
  setTimeLimit()
  times <- c(times, used[["user.self"]] + used[["sys.self"]])
}
peak <- 1024 * as.numeric(gsub("\\D", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE)))
show(answer, sprintf(', "seconds": %.3f, "peak": %.0f', median(times), peak))
