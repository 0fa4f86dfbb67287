# Fails if a page of a site refers to a file of that site that does not exist.
# Argument: the site's folder.
pages <- dir(commandArgs(trailingOnly = TRUE), "[.]html$", full.names = TRUE, recursive = TRUE)

broken <- unlist(lapply(pages, function(page) {
  links <- xml2::xml_text(xml2::xml_find_all(xml2::read_html(page), "//@href | //@src"))
  paths <- sub("[#?].*", "", links[!grepl("^[a-z]+:", links)])
  sprintf("%s: %s", page, paths[!file.exists(file.path(dirname(page), xml2::url_unescape(paths)))])
}))
writeLines(if (length(broken) > 0) c("Broken links:", broken) else "No link is broken.")
quit(status = length(broken) > 0)
