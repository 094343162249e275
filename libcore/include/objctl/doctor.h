/*
 * Whether a store's set-up is sound. The checks look at the store's own files and never at
 * its objects. They change nothing, take no lock, and need no store that can be opened.
 * docs/doctor.md lists them.
 */
#pragma once

#include <objctl/buffer.h>
#include <objctl/pairs.h>

enum doctor_level {
	DOCTOR_OK,
	DOCTOR_NOTE, /* worth knowing, and may be meant */
	DOCTOR_RISK, /* data may be lost or exposed, or requests fail */
};

/* The strings last for one call of `found`, and may hold any bytes of a file's name. */
struct doctor_finding {
	enum doctor_level level;
	const char *check;
	/* A setting, a bucket, a file below the data directory, or a program. */
	const char *subject;
	const char *message;
	const char *remedy; /* NULL only if the level is DOCTOR_OK */
	const char *path;   /* of the subject on this machine, or NULL; never for a client */
	bool is_damage;	    /* a risk: stored data is damaged or in doubt */
};

struct doctor_options {
	/* As for settings_load. Settings that do not load are a finding. */
	const struct pairs *flags;
	char *const *environment;
	/* The only bucket to check besides the store, or NULL. Only it gets findings that are ok.
	 */
	const char *bucket;
	void (*found)(void *context, const struct doctor_finding *finding);
	/* Told how many buckets are done. Returning false stops with ERR_BUSY. May be NULL. */
	bool (*progress)(void *context, uint64_t done);
	void *context;
};

/* Whatever it finds, it fails only with ERR_NO_BUCKET, _INVALID_BUCKET, _BUSY or _NO_MEMORY. */
MUST_CHECK int objctl_doctor(const struct doctor_options *options, struct error *err);

/* "ok", "note" or "risk". */
const char *objctl_doctor_level_name(enum doctor_level level);
/* Adds the finding as a JSON object. One that is `for_client` has no path. */
void objctl_doctor_json(struct buffer *out, const struct doctor_finding *finding, bool for_client);
/* Adds it as one line for a log, without the newline. */
void objctl_doctor_line(struct buffer *out, const struct doctor_finding *finding);
