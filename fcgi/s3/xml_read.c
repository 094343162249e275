#include "s3/xml_read.h"

#include "s3/fault.h"

#include <expat.h>
#include <stdio.h>
#include <string.h>

#define DOCUMENT_MAX (8 * MIB)
/* expat holds a tag or a comment whole, and scans it again for every block. */
#define MARKUP_MAX (64 * KIB)
#define DEPTH_MAX 8
#define PATH_SIZE 256
#define TEXT_MAX 8192
#define BLOCK_SIZE 16384
/* expat remembers the name of each. */
#define ATTRIBUTES_MAX 100000

struct parse {
	XML_Parser parser;
	const char *root;
	xml_visit *visit;
	void *context;
	struct error *err;
	bool failed;
	uint64_t total;	 /* bytes given to expat */
	uint64_t silent; /* of those, how many since it last reported anything */
	size_t attributes;
	size_t depth;
	char path[PATH_SIZE];
	size_t text_length;
	char text[TEXT_MAX + 1];
};

static void parse_release(struct parse *parse)
{
	XML_ParserFree(parse->parser);
}

int xml_unexpected(const char *path, struct error *err)
{
	return s3_fail(err, S3_MALFORMED_XML, "the element %s is unknown here, or has a bad value",
		       path);
}

static void stop(struct parse *parse)
{
	parse->failed = true;
	XML_StopParser(parse->parser, XML_FALSE);
}

static void refuse(struct parse *parse, const char *cause)
{
	if (parse->failed)
		return;
	s3_fail(parse->err, S3_MALFORMED_XML, "the XML document %s", cause);
	stop(parse);
}

static void refuse_excess(struct parse *parse, const char *before, int limit, const char *after)
{
	char cause[80];

	(void)snprintf(cause, sizeof(cause), "%s over %d %s", before, limit, after);
	refuse(parse, cause);
}

static void on_start(void *context, const char *name, const char **attributes)
{
	struct parse *parse = context;
	const char *separator = strrchr(name, ':');
	size_t length = strlen(parse->path);

	for (; *attributes; attributes += 2)
		if (++parse->attributes > ATTRIBUTES_MAX)
			refuse_excess(parse, "has", ATTRIBUTES_MAX, "attributes");
	name = separator ? separator + 1 : name;
	parse->text_length = 0;
	parse->silent = 0;
	if (++parse->depth == 1) {
		if (strcmp(name, parse->root) != 0)
			refuse(parse, "has the wrong root element");
	} else if (parse->depth > DEPTH_MAX) {
		refuse_excess(parse, "is nested", DEPTH_MAX, "levels deep");
	} else if (length + strlen(name) + 2 > PATH_SIZE) {
		refuse_excess(parse, "has nested names of", PATH_SIZE - 1, "bytes together");
	} else {
		parse->path[length++] = '/';
		text_copy(parse->path + length, PATH_SIZE - length, name);
	}
}

static void on_end(void *context, const char *name)
{
	struct parse *parse = context;
	char *last = strrchr(parse->path, '/');

	(void)name;
	parse->depth--;
	if (parse->failed || !last)
		return;
	parse->text[parse->text_length] = '\0';
	parse->text_length = 0;
	if (parse->visit(parse->context, parse->path + 1, parse->text, parse->err) < 0)
		stop(parse);
	*last = '\0';
}

static void on_text(void *context, const char *text, int length)
{
	struct parse *parse = context;

	if ((size_t)length > TEXT_MAX - parse->text_length) {
		refuse_excess(parse, "has a value of", TEXT_MAX, "bytes");
		return;
	}
	memcpy(parse->text + parse->text_length, text, (size_t)length);
	parse->text_length += (size_t)length;
}

/* Entities can be declared nowhere else, so this refuses them too. */
static void on_doctype(void *context, const char *name, const char *system_id,
		       const char *public_id, int has_subset)
{
	(void)name;
	(void)system_id;
	(void)public_id;
	(void)has_subset;
	refuse(context, "must not have a DTD");
}

static int feed(struct parse *parse, const char *block, size_t length, struct error *err)
{
	parse->total += length;
	parse->silent += length;
	if (parse->total > DOCUMENT_MAX)
		return s3_fail(err, S3_DOCUMENT_TOO_LARGE, "the XML document is over %d MiB",
			       (int)(DOCUMENT_MAX / MIB));
	if (parse->silent > MARKUP_MAX)
		return s3_fail(err, S3_MALFORMED_XML,
			       "the XML document goes on for over %d KiB without a new element",
			       (int)(MARKUP_MAX / KIB));
	if (parse->total == 0 ||
	    XML_Parse(parse->parser, block, (int)length, length == 0) == XML_STATUS_OK)
		return 0;
	if (parse->failed)
		return -1;
	return s3_fail(err, S3_MALFORMED_XML, "the XML document is malformed at line %lu: %s",
		       (unsigned long)XML_GetCurrentLineNumber(parse->parser),
		       XML_ErrorString(XML_GetErrorCode(parse->parser)));
}

int xml_read(struct reader *source, const char *root, xml_visit *visit, void *context,
	     struct error *err)
{
	SCOPED(parse) parse = {.root = root, .visit = visit, .context = context, .err = err};
	char block[BLOCK_SIZE];
	ssize_t length;

	/* Resolving namespaces would copy a long URI for every attribute that has its prefix. */
	parse.parser = XML_ParserCreate(NULL);
	if (!parse.parser)
		return error_no_memory(err);
	XML_SetUserData(parse.parser, &parse);
	XML_SetElementHandler(parse.parser, on_start, on_end);
	XML_SetCharacterDataHandler(parse.parser, on_text);
	XML_SetStartDoctypeDeclHandler(parse.parser, on_doctype);
	do {
		length = reader_fill(source, block, sizeof(block), err);
		if (length < 0 || feed(&parse, block, (size_t)length, err) < 0)
			return -1;
	} while (length > 0);
	return 0;
}
