print_call <- function(call) cat("\nCall: ", deparse(call), "\n\n")

print.pardal <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_call(x$call)
  table <- data.frame(x$df, round(100 * x$dev.ratio, 2), signif(x$lambda, digits), sprintf("%.0e", x$gap))
  print(stats::setNames(table, c("Df", "%Dev", "Lambda", "Gap")), ...)
  invisible(x)
}

print.cv.pardal <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_call(x$call)
  cat("Measure:", x$name, "\n\n")
  k <- c(x$index)
  table <- data.frame(
    Lambda = x$lambda[k], Index = k, Measure = x$cvm[k], SE = x$cvsd[k], Nonzero = unname(x$nzero[k]),
    row.names = rownames(x$index)
  )
  print(table, digits = digits, ...)
  invisible(x)
}

lambda_label <- function(sign) if (sign < 0) expression(-Log(lambda)) else expression(Log(lambda))

# The user's graphical parameters win over the defaults.
draw <- function(how, defaults, ...) do.call(how, utils::modifyList(defaults, list(...)), quote = TRUE)

count_axis <- function(places, counts) graphics::axis(3, places, counts, tick = FALSE)

plot.pardal <- function(x, xvar = c("lambda", "norm", "dev"), label = FALSE, sign.lambda = -1,
                        type.coef = c("coef", "2norm"), ...) {
  xvar <- match.arg(xvar)
  panels <- coefficients_at(x, NULL)$beta
  norms <- Reduce(`+`, lapply(panels, function(beta) colSums(abs(beta))))
  titles <- if (has_outputs(x)) paste("Coefficients:", names(panels)) else "Coefficients"
  if (match.arg(type.coef) == "2norm") {
    panels <- list(sqrt(Reduce(`+`, lapply(panels, `^`, 2))))
    titles <- "Norms of the coefficients"
  }
  places <- switch(xvar, lambda = sign.lambda * log(x$lambda), norm = norms, dev = x$dev.ratio)
  xlab <- switch(xvar, lambda = lambda_label(sign.lambda), norm = "L1 norm", dev = "Fraction of deviance explained")
  last <- max(which(is.finite(places)))
  for (k in seq_along(panels)) {
    used <- which(rowSums(panels[[k]] != 0) > 0)
    curves <- t(as.matrix(panels[[k]][if (length(used)) used else 1, , drop = FALSE]))
    draw(graphics::matplot, list(x = places, y = curves, type = "l", lty = 1, xlab = xlab, ylab = titles[k]), ...)
    count_axis(places, rowSums(curves != 0))
    side <- if (places[last] < places[1]) 2 else 4
    if (label && length(used)) graphics::text(places[last], curves[last, ], used, pos = side, cex = 0.6, xpd = NA)
  }
  invisible(x)
}

plot.cv.pardal <- function(x, sign.lambda = -1, ...) {
  places <- sign.lambda * log(x$lambda)
  frame <- list(x = places, y = x$cvm, ylim = range(x$cvlo, x$cvup), xlab = lambda_label(sign.lambda), ylab = x$name)
  draw(graphics::plot, c(frame, type = "n"), ...)
  graphics::segments(places, x$cvlo, places, x$cvup, col = "grey60")
  graphics::points(places, x$cvm, pch = 20, col = "red")
  graphics::abline(v = places[x$index], lty = 3)
  count_axis(places, x$nzero)
  invisible(x)
}
