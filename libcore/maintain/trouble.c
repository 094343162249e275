#include "maintain/trouble.h"

#include "store/observer.h"
#include "store/slot.h"

#include <errno.h>
#include <string.h>

void tell_of_entry(const struct observer *observer, enum finding_kind kind, const char *bucket,
		   const struct snapshot_entry *entry, const char *detail)
{
	SCOPED(buffer) text = {0};
	const char *version = entry->version.id ? entry->version.id : entry->version.name;

	if (version)
		buffer_printf(&text, "version %s%s%s", version, detail ? ": " : "",
			      detail ? detail : "");
	observer_pass(observer, &(struct finding){.kind = kind,
						  .name = entry->key ? entry->key : "",
						  .detail = text.length ? text.data : detail,
						  .bucket = bucket});
}

void tell_of_key(const struct observer *observer, enum finding_kind kind, const char *bucket,
		 const char *key, const char *detail)
{
	struct slot slot;

	slot_parse(&slot, key);
	tell_of_entry(observer, kind, bucket, &(struct snapshot_entry){slot.key, slot_ref(&slot)},
		      detail);
}

const char *entry_trouble(const struct error *failure)
{
	static const char *const labels[] = {" is damaged: ", " is in doubt: "};
	const char *cause = failure->message;

	if (failure->code == ERR_NO_OBJECT || failure->code == ERR_NO_VERSION)
		return "its file is gone; if that was meant, reconcile forgets it";
	if (failure->code == ERR_IO)
		return failure->errnum == EMFILE || failure->errnum == ENFILE ? NULL : cause;
	if (failure->code != ERR_DAMAGED)
		return NULL;
	for (size_t i = 0; i < COUNT_OF(labels); i++)
		for (const char *found = NULL; (found = strstr(cause, labels[i]));)
			cause = found + strlen(labels[i]);
	return cause;
}

int reader_discard(struct reader *reader, uint64_t *bytes, struct error *err)
{
	char block[64 * KIB];
	ssize_t count = 0;

	while ((count = reader_read(reader, block, sizeof(block), err)) > 0)
		*bytes += (uint64_t)count;
	return count < 0 ? -1 : 0;
}
