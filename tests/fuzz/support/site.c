#include "fuzz/support/site.h"

#include "base/fs.h"
#include "rest/call.h"
#include "telemetry/metrics.h"

#include <signal.h>
#include <string.h>
#include <sys/resource.h>

struct site site;

static struct settings settings;
static uint32_t around_store, around_bucket;

/*
 * A sum over the names in a directory, and the times of its files. The replayer writes "input",
 * and a bucket gets its ".objctl" when anybody first names it.
 */
static uint32_t fingerprint(const char *path)
{
	SCOPED(directory) entries = DIRECTORY_INIT;
	struct stat status;
	uint32_t sum = 0;

	CHECK(directory_init(&entries, AT_FDCWD, path) == 0);
	while (directory_next(&entries) > 0) {
		if (is_among(entries.name, "input box .objctl"))
			continue;
		CHECK(sys_stat(entries.fd, entries.name, &status) == 0);
		sum += crc32c_add(S_ISDIR(status.st_mode) ? 0 : (uint32_t)stat_changed(&status),
				  entries.name, strlen(entries.name));
	}
	return sum;
}

static uint32_t fingerprint_store(void)
{
	return fingerprint(FIXTURE_DATA) + fingerprint(FIXTURE_DATA "/other") +
	       fingerprint(FIXTURE_DATA "/.objctl");
}

bool shows(const struct buffer *bytes, const char *secret)
{
	size_t length = strlen(secret);
	uint32_t crc = crc32c_add(0, secret, length);
	const char *next = buffer_text(bytes), *end = next + bytes->length;

	for (; (next = memchr(next, *secret, (size_t)(end - next))); next++)
		if ((size_t)(end - next) >= length && crc32c_add(0, next, length) == crc)
			return true;
	return false;
}

bool store_is_confined(void)
{
	return fingerprint(".") == around_store;
}

bool bucket_is_confined(void)
{
	return fingerprint_store() == around_bucket;
}

static void fill_bucket(void)
{
	struct upload_ref upload = {box, "up", site.upload.id};
	struct memory_reader memory;
	struct part_info part;

	put("key", "0123456789");
	put("dir/a b", "text");
	CHECK_OK(multipart_create(box, upload.key, NULL, NULL, &site.upload, ERR));
	CHECK_OK(multipart_put(&upload, 1, memory_reader_init(&memory, "part", 4), NULL, &part,
			       ERR));
}

/* It is for ever stopping, so that no request waits for events. */
static void start_server(void)
{
	char *environment[] = {"OBJECTS_DATA_DIR=" FIXTURE_DATA, "OBJECTS_DOMAIN=" SITE_DOMAIN,
			       NULL};

	/* An input that asks for a vast file must not fill the machine's memory. */
	CHECK(signal(SIGXFSZ, SIG_IGN) != SIG_ERR);
	CHECK(setrlimit(RLIMIT_FSIZE, &(struct rlimit){64 * MIB, 64 * MIB}) == 0);
	CHECK_OK(settings_load(&settings, NULL, environment, ERR));
	site.server.settings = &settings;
	site.server.one_shot = true;
	site.server.stopping = true;
	CHECK_OK(metrics_new(&site.server.metrics, ERR));
	unit_write_file("outside", OUTSIDE_THE_STORE, strlen(OUTSIDE_THE_STORE));
}

void site_open(void)
{
	if (store && !site.used)
		return;
	if (store)
		fixture_wipe();
	if (!site.server.settings)
		start_server();
	fixture_open();
	site.server.store = store;
	site.used = false;
	fill_bucket();
	CHECK_OK(store_root_token(store, (char[ROOT_TOKEN_SIZE]){0}, ERR));
	CHECK_OK(user_add(store, &(struct user_request){"ann", "ann@" SITE_DOMAIN, false},
			  &site.user, ERR));
	unit_write_file(FIXTURE_DATA "/other/key", IN_ANOTHER_BUCKET, strlen(IN_ANOTHER_BUCKET));
	around_store = fingerprint(".");
	around_bucket = fingerprint_store();
}

void site_vacate(void)
{
	if (!site.server.settings)
		site_open();
	fixture_close();
	buffer_release(&warnings);
	CHECK(fs_remove_tree(AT_FDCWD, FIXTURE_BUCKET, NULL) == 0);
}
