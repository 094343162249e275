#include "s3/checksum.h"

#include "s3/fault.h"
#include "s3/xml_write.h"

#include <objctl/multipart.h>

#include <stdio.h>
#include <string.h>
#include <strings.h>

#define HEADER_PREFIX "x-amz-checksum-"
#define NAME_SIZE 32

int checksum_parse_algorithm(const char *name, enum digest_kind *out, struct error *err)
{
	*out = digest_kind_parse(name);
	if (*out != DIGEST_NONE && *out != DIGEST_MD5)
		return 0;
	return s3_fail(
		err,
		s3_list_has("MD5 SHA512 XXHASH3 XXHASH64 XXHASH128", " ", name)
			? S3_NOT_IMPLEMENTED
			: S3_INVALID_REQUEST,
		"the checksum \"%s\" is not one of CRC32, CRC32C, CRC64NVME, SHA1 and SHA256",
		name);
}

int checksum_parse_header_name(const char *name, enum digest_kind *out, struct error *err)
{
	if (strncasecmp(name, HEADER_PREFIX, strlen(HEADER_PREFIX)) != 0)
		return s3_fail(err, S3_INVALID_REQUEST, "\"%s\" is not a checksum header", name);
	return checksum_parse_algorithm(name + strlen(HEADER_PREFIX), out, err);
}

int checksum_parse(enum digest_kind kind, const char *text, struct checksum *out, struct error *err)
{
	char value[CHECKSUM_TEXT_SIZE];
	bool fits = text_copy(value, sizeof(value), text);
	char *count = value;
	const char *base64 = strsep(&count, "-");
	uint64_t parts = 0;

	if (!fits || !digest_from_base64(&out->digest, kind, base64) ||
	    (count && (!number_parse(count, &parts) || parts < 1 || parts > PART_NUMBER_MAX)))
		return s3_fail(err, S3_BAD_DIGEST, "\"%s\" is not a %s checksum in base64", text,
			       digest_name(kind));
	out->parts = (uint32_t)parts;
	return 0;
}

static bool carries_checksum(const char *name)
{
	return text_starts_with(name, HEADER_PREFIX) &&
	       !s3_list_has("algorithm mode type", " ", name + strlen(HEADER_PREFIX));
}

int checksum_from_headers(const struct s3_call *call, struct checksum *out, struct error *err)
{
	enum digest_kind kind = DIGEST_NONE;

	for (size_t i = 0; i < call->request->header_count; i++) {
		const struct field *header = &call->request->headers[i];

		if (!carries_checksum(header->name))
			continue;
		if (kind != DIGEST_NONE)
			return s3_fail(err, S3_INVALID_REQUEST,
				       "a request may have only one " HEADER_PREFIX " header");
		if (checksum_parse_header_name(header->name, &kind, err) < 0 ||
		    checksum_parse(kind, header->value, out, err) < 0)
			return -1;
	}
	return 0;
}

const char *checksum_type_name(bool composite)
{
	return composite ? "COMPOSITE" : "FULL_OBJECT";
}

static bool add_header(struct response *response, const struct checksum *checksum)
{
	char name[NAME_SIZE], value[CHECKSUM_TEXT_SIZE];

	if (checksum->digest.kind == DIGEST_NONE)
		return false;
	(void)snprintf(name, sizeof(name), HEADER_PREFIX "%s", digest_name(checksum->digest.kind));
	text_lower(name);
	response_header(response, name, checksum_format(value, checksum));
	return true;
}

void checksum_add_headers(struct response *response, const struct checksum *checksum)
{
	if (add_header(response, checksum))
		response_header(response, HEADER_PREFIX "type",
				checksum_type_name(checksum->parts > 0));
}

void checksum_add_part_header(struct response *response, const struct digest *digest)
{
	add_header(response, &(struct checksum){.digest = *digest});
}

static bool add_element(struct buffer *out, const struct checksum *checksum)
{
	char name[NAME_SIZE], value[CHECKSUM_TEXT_SIZE];

	if (checksum->digest.kind == DIGEST_NONE)
		return false;
	(void)snprintf(name, sizeof(name), "Checksum%s", digest_name(checksum->digest.kind));
	xml_text(out, name, checksum_format(value, checksum));
	return true;
}

void checksum_add_xml(struct buffer *out, const struct checksum *checksum)
{
	if (add_element(out, checksum))
		xml_text(out, "ChecksumType", checksum_type_name(checksum->parts > 0));
}

void checksum_add_part_xml(struct buffer *out, const struct digest *digest)
{
	add_element(out, &(struct checksum){.digest = *digest});
}

void checksum_add_kind_xml(struct buffer *out, enum digest_kind kind, bool composite)
{
	if (kind == DIGEST_NONE)
		return;
	xml_text(out, "ChecksumAlgorithm", digest_name(kind));
	xml_text(out, "ChecksumType", checksum_type_name(composite));
}
