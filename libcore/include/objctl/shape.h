/*
 * The form of a JSON document, as the aws CLI writes it. One table checks the
 * JSON, and lets S3's front end turn it into XML and back.
 */
#pragma once

#include <jansson.h>
#include <objctl/reader.h>

enum shape_type {
	SHAPE_TEXT,
	SHAPE_NUMBER, /* a whole one */
	SHAPE_FLAG,
	SHAPE_RECORD,
};

/* One member of a record. A table of them ends with one that has no name. */
struct shape {
	const char *name;
	enum shape_type type;
	bool required;
	bool wrapped; /* in XML, a list's items are inside an element called `name` */
	const struct shape *members; /* of a record */
	const char *choices;	     /* "A|B": all that a text may be; or NULL */
	const char *item;	     /* makes the member a list; the XML element of each item */
};

/* Fails with ERR_INVALID, naming the member, as in "Rules[2].Status". */
MUST_CHECK int shape_check(const struct shape *members, json_t *record, struct error *err);

/* The text of a member, or NULL. `record` may be NULL. */
const char *record_text(const json_t *record, const char *name);
/* Likewise a number, or 0. */
int64_t record_number(const json_t *record, const char *name);

/* A `json_t *` that is released at the end of its scope. */
#define OWNED_JSON json_auto_t *
