/* Reads gzip data, of any number of members. Unlike libarchive's filter, it checks their CRCs. */
#pragma once

#include <objctl/reader.h>

struct gunzip;

bool gunzip_recognises(const char *start, size_t length);

MUST_CHECK int gunzip_new(struct gunzip **out, struct reader *source, struct error *err);
void gunzip_free(struct gunzip *gunzip);

/* Fails with ERR_INVALID or ERR_INCOMPLETE. */
struct reader *gunzip_stream(struct gunzip *gunzip);
