/* S3's checksums in headers and in XML. */
#pragma once

#include "s3/call.h"

/* The kind that an algorithm's name means. Fails for any but the five. */
MUST_CHECK int checksum_parse_algorithm(const char *name, enum digest_kind *out, struct error *err);
/* The same for a header's name: "x-amz-checksum-crc32". */
MUST_CHECK int checksum_parse_header_name(const char *name, enum digest_kind *out,
					  struct error *err);
/* Takes base64, with "-N" after a composite checksum. Fails with BadDigest. */
MUST_CHECK int checksum_parse(enum digest_kind kind, const char *text, struct checksum *out,
			      struct error *err);
/* The request's x-amz-checksum-ALGORITHM header. Leaves `out` alone if it has none. */
MUST_CHECK int checksum_from_headers(const struct s3_call *call, struct checksum *out,
				     struct error *err);

/* "COMPOSITE" or "FULL_OBJECT". */
const char *checksum_type_name(bool composite);

/* These add nothing for DIGEST_NONE. A part's checksum comes without a type. */
void checksum_add_headers(struct response *response, const struct checksum *checksum);
void checksum_add_part_header(struct response *response, const struct digest *digest);
void checksum_add_xml(struct buffer *out, const struct checksum *checksum);
void checksum_add_part_xml(struct buffer *out, const struct digest *digest);
/* ChecksumAlgorithm and ChecksumType, as listings have them. */
void checksum_add_kind_xml(struct buffer *out, enum digest_kind kind, bool composite);
