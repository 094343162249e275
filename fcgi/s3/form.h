/* A multipart/form-data body: small fields, then one file, which streams. */
#pragma once

#include "http/request.h"

#include <objctl/pairs.h>

#define FORM_BOUNDARY_MAX 70

/* `{0}` is an empty one. It must not be moved once it is open. */
struct form {
	struct pairs fields; /* those before the file, with names in lower case */
	struct buffer file_name;
	struct reader file; /* ends only once the whole body has arrived */

	struct reader *source; /* private from here on */
	char delimiter[sizeof("\r\n--") + FORM_BOUNDARY_MAX];
	char window[32 * KIB];
	size_t start, end;
	size_t clear;	/* how many bytes from `start` are known to be the part's */
	size_t preface; /* the size of what came before the file */
	bool part_ended;
};

/* Reads up to the first byte of the field "file". Fails with MalformedPOSTRequest and its kin. */
MUST_CHECK int form_open(struct form *form, const char *content_type, struct reader *source,
			 struct error *err);
void form_release(struct form *form);
