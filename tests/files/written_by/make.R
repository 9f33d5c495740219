library(xts)
k <- 0:39
m <- cbind(a = k %% 7 + 0.5, b = (k * k) %% 11)
days <- as.Date("2021-03-01") + k
frame <- data.frame(day = days, a = m[, 1], b = as.integer(m[, 2]), kind = factor(k %% 3 > 0))
frame$b[4] <- NA
midnights <- data.frame(t = as.POSIXct(format(days), tz = "Europe/Berlin"), m)
monthly <- ts(m, start = c(2021, 3), frequency = 12)
prices <- xts(m, days)
walk <- as.zoo(prices)
trials <- list(unname(m), unname(m[1:30, ]))
helper <- function(x) x
save(frame, midnights, monthly, prices, walk, trials, helper, file = "workspace.RData")
saveRDS(frame, "frame.rds", compress = "xz")
foreign::write.dta(frame[-1], "foreign.dta", version = 10)
