/* Reading S3's XML as it streams in, with no DTD, no entities, and bounded memory. */
#pragma once

#include <objctl/reader.h>

/*
 * Told of each element below the root when it ends. `path` is its name after
 * those of its parents, without the root or namespaces: "Object/Key". `text`
 * is what follows its last child, and may be changed. Returns 0 or -1.
 */
typedef int xml_visit(void *context, const char *path, char *text, struct error *err);

/*
 * Reads `source` to its end; act on what was visited only after that succeeded.
 * An empty source visits nothing. Fails with MalformedXML or MaxMessageLengthExceeded.
 */
MUST_CHECK int xml_read(struct reader *source, const char *root, xml_visit *visit, void *context,
			struct error *err);

/* For a visitor: fails with MalformedXML, naming the element. */
int xml_unexpected(const char *path, struct error *err);
