/* The settings that the command line and the responder share. */
#pragma once

#include <objctl/pairs.h>
#include <objctl/store.h>

/* The strings belong to `values`. */
struct settings {
	struct store_options
		store; /* OBJECTS_DATA_DIR (absolute), _INDEX_DIR, _ROOT_TOKEN, SYNC_LINGER_MS */
	const char *address;	   /* ADDRESS */
	const char *url;	   /* OBJECTS_URL without a trailing slash, or NULL */
	const char *domain;	   /* OBJECTS_DOMAIN, or NULL */
	const char *tls_cert;	   /* OBJECTS_TLS_CERT, or NULL; set together with the key */
	const char *tls_key;	   /* OBJECTS_TLS_KEY, or NULL */
	const char *log_level;	   /* LOG_LEVEL: "error", "warn", "info" or "debug" */
	const char *log_format;	   /* LOG_FORMAT: "text" or "json", or NULL to go by the terminal */
	uint64_t temp_ttl_seconds; /* GC_TEMP_TTL_SECS */
	uint64_t multipart_ttl_seconds;	     /* GC_MULTIPART_TTL_SECS */
	uint64_t lifecycle_day_seconds;	     /* GC_LIFECYCLE_DAY_SECS */
	uint64_t gc_interval_seconds;	     /* GC_INTERVAL_SECS; 0 is never */
	uint64_t reconcile_interval_seconds; /* RECONCILE_INTERVAL_SECS; likewise */
	uint64_t drain_timeout_seconds;	     /* DRAIN_TIMEOUT_SECS; 0 is for ever */
	const char *access_log;		     /* ACCESS_LOG: "stderr", "off" or an absolute path */
	bool otlp_enabled;		     /* OTLP_ENABLED */
	const char *otlp_endpoint;	     /* OTLP_ENDPOINT */
	const char *otlp_headers;	     /* OTLP_HEADERS, or NULL */
	double otlp_sample_rate;	     /* OTLP_SAMPLE_RATE */
	const char *webhook_secret;	     /* OBJECTS_WEBHOOK_SECRET, or NULL */
	uint64_t max_requests;		     /* MAX_REQUESTS */
	struct pairs values;		     /* every setting that has a value, by name */
};

/*
 * Takes each setting from `flags` (by the same names; may be NULL), else from
 * `environment` (as `environ`; an empty value is unset), else from
 * DATA/.objctl/config, else its default. Fails with ERR_USAGE, naming the
 * setting and where it came from; also on a ${NAME} or the like, since nothing is
 * expanded. `settings` must be zeroed, and released even after a failure.
 */
MUST_CHECK int settings_load(struct settings *settings, const struct pairs *flags,
			     char *const *environment, struct error *err);
void settings_release(struct settings *settings);

/* Every setting, for help and manuals. */
struct setting_doc {
	const char *name;
	const char *fallback; /* the default, as a reader would want it put */
	const char *summary;
};

/* NULL past the last. */
const struct setting_doc *setting_doc_at(size_t position);
