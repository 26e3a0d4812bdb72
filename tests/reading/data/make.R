# Writes the files beside it, with R 4.2.2 and the packages haven, tibble, bit64, zoo and Matrix.
library(haven)

days <- c("2019-01-01", "2019-07-01", NA)
kinds <- tibble::tibble(
  id = 1:3,
  town = c("\u0141\u00f3d\u017a", iconv("Z\u00fcrich", "UTF-8", "latin1"), NA),
  b = c(0.1, NA, -2.5),
  count = c(7L, NA, 9L),
  flag = c(TRUE, FALSE, NA),
  converted = as.character(c(10L, NA, 30L)),
  sorted = sort(c(3.5, 1.5, 2.5)),
  size = factor(c("small", "large", NA), c("small", "large")),
  year = factor(c(2010, 2012, NA)),
  arm = labelled(c(0, 1, tagged_na("a")), c(control = 0, treated = 1), label = "Assigned arm"),
  answer = labelled_spss(c(4, 99, -1), c(refused = 99), na_values = 99, na_range = c(-9, -1)),
  day = as.Date(days),
  start = structure(c(18078, Inf, NA), class = "Date"),
  tokyo = as.POSIXct(days, tz = "Asia/Tokyo"),
  zoneless = structure(as.numeric(as.POSIXct(days, tz = "Europe/Berlin")), class = c("POSIXct", "POSIXt"), tzone = ""),
  month = zoo::as.yearmon(as.Date(days)),
  quarter = zoo::as.yearqtr(as.Date(days)),
  counted = structure(c(708, 714, NA), format.stata = "%tm"),
  long = bit64::as.integer64(c("9007199254740993", "9007199254740992", NA)),
  nested = list(1, 2:3, "x")
)
saveRDS(kinds, "kinds.rds")
saveRDS(kinds, "kinds-version-2.rds", version = 2, compress = "bzip2")

sites <- data.frame(b = c(0.25, 0.5), se = c(2, 3), n = c(10L, 20L), row.names = c("north", "south"))
pupils <- data.frame(school = rep(1:2, 100), score = 1:200 / 4)
vcov <- matrix(c(9, 1, 1, 4), 2, dimnames = rep(list(c("south", "north")), 2))
note <- "not a table"
save(sites, pupils, vcov, note, file = "study.RData", compress = "xz")
saveRDS(list(main = sites, other = sites * 2), "list.rds")
saveRDS(Matrix::forceSymmetric(replace(vcov, 2, 0)), "symmetric.rds")
saveRDS(1:2e9, "vector.rds")
saveRDS(structure(list(id = 1:2e9), class = "data.frame", row.names = c(NA, -2000000000L)), "endless.rds")

exported <- kinds[c("id", "town", "b", "day")]
exported$moment <- as.POSIXct(c("2019-01-01 00:00", "2019-07-01 13:05", NA), tz = "UTC")
attr(exported$b, "label") <- "Effect"
write_xpt(exported, "kinds.xpt")
write_sas(exported, "kinds.sas7bdat")
exported$arm <- labelled(c(0, 1, NA), c(control = 0, treated = 1))
exported$answer <- kinds$answer
write_sav(exported, "kinds.sav")
write_sav(exported, "kinds.zsav", compress = "zsav")

clocks <- data.frame(id = 1:3)
clocks$day <- strptime(c("1969-12-31", "2019-07-01", NA), "%Y-%m-%d", tz = "UTC")
clocks$moment <- as.POSIXlt(c("2019-01-01 23:30:00", "2019-07-01 00:15:30", NA), tz = "Asia/Tokyo")
saveRDS(clocks, "clocks.rds")

towns <- data.frame(town = c("Bern", ""))
spread <- stats::sd
saveRDS(towns, "ascii.rds", ascii = TRUE)
save(towns, spread, file = "with-function.rda")
