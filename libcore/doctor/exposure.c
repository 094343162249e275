/* Who else could come by a credential: from a file, by guessing, or on the network. */
#include "doctor/check.h"

#include <limits.h>
#include <objctl/config.h>
#include <objctl/listener.h>
#include <objctl/network.h>
#include <stdio.h>
#include <string.h>

#define CONFIG_PATH PRIVATE_DIR "/config"
#define TOKEN_PATH PRIVATE_DIR "/root-token"
#define USERS_PATH PRIVATE_DIR "/users"
#define TOKEN_MIN 16

/* A file of root's that a group can read was shared on purpose. */
static void check_secret(struct doctor *doctor, const char *subject, const char *path,
			 const char *remedy)
{
	struct stat status;

	if (fstatat(doctor->dir, path, &status, 0) < 0 || !S_ISREG(status.st_mode))
		return;
	bool is_public = status.st_mode & S_IROTH;

	if (is_public || ((status.st_mode & S_IRGRP) && status.st_uid != 0))
		doctor_tell(doctor, is_public ? DOCTOR_RISK : DOCTOR_NOTE, subject, remedy,
			    "it holds a secret, and %s can read it (mode %o)",
			    is_public ? "every user" : "its group", status.st_mode & 07777);
}

static bool config_has_secret(const struct doctor *doctor)
{
	static const char *const secrets[] = {"OBJECTS_ROOT_TOKEN", "OBJECTS_WEBHOOK_SECRET",
					      "OTLP_HEADERS"};
	SCOPED(buffer) text = {0};
	SCOPED(pairs) lines = {0};
	struct memory_reader memory;
	struct error ignored;

	if (fs_read_file(doctor->dir, CONFIG_PATH, &text, MIB) < 0)
		return false;
	bool parsed = config_parse(memory_reader_init(&memory, text.data, text.length), &lines,
				   &ignored) == 0;

	for (size_t i = 0; i < COUNT_OF(secrets); i++) {
		const char *value = parsed ? pairs_get(&lines, secrets[i])
					   : strstr(buffer_text(&text), secrets[i]);

		if (value && *value)
			return true;
	}
	return false;
}

/* What cannot be listed here is a finding of the check of permissions. */
static void check_users(struct doctor *doctor)
{
	SCOPED(directory) users = DIRECTORY_INIT;
	char path[sizeof(USERS_PATH "/") + NAME_MAX];
	int more = directory_init(&users, doctor->dir, USERS_PATH);

	while (more >= 0 && (more = directory_next(&users)) > 0) {
		(void)snprintf(path, sizeof(path), USERS_PATH "/%s", users.name);
		check_secret(
			doctor, path, path,
			"run chmod 600 on it; if it may have been read, `objctl user rotate NAME`");
	}
}

void doctor_check_secrets(struct doctor *doctor, const struct doctor_target *target)
{
	const char *key = doctor->settings.tls_key;

	(void)target;
	check_secret(doctor, TOKEN_PATH, TOKEN_PATH,
		     "run chmod 600 on it; if it may have been read, `objctl token --rotate`");
	check_users(doctor);
	if (config_has_secret(doctor))
		check_secret(doctor, CONFIG_PATH, CONFIG_PATH,
			     "run chmod 600 on it; if it may have been read, change its secrets");
	if (key)
		check_secret(
			doctor, "OBJECTS_TLS_KEY", key,
			"run chmod 600 on it; if it may have been read, get a new certificate");
}

void doctor_check_root_token(struct doctor *doctor, const struct doctor_target *target)
{
	bool is_configured = doctor->settings.store.root_token;
	const char *subject = is_configured ? "OBJECTS_ROOT_TOKEN" : TOKEN_PATH;
	const char *remedy = is_configured ? "unset it to use a generated one, or set it to the "
					     "output of `openssl rand -hex 32`"
					   : "`objctl token --rotate` generates a new one";
	char token[ROOT_TOKEN_SIZE];
	struct stat status;
	struct error err;

	/* Asking for a token that is not there would generate it. */
	if (!doctor->store || !doctor->has_settings ||
	    (!is_configured && sys_stat(target->dir, TOKEN_PATH, &status) < 0))
		return;
	if (store_root_token(doctor->store, token, &err) < 0) {
		error_hint(&err, err.errnum ? err.hint : remedy);
		doctor_failure(doctor, subject, &err);
	} else if (strlen(token) < TOKEN_MIN) {
		doctor_tell(doctor, DOCTOR_RISK, subject, remedy,
			    "it has under %d characters, so it can be guessed from any credential",
			    TOKEN_MIN);
	} else {
		doctor_ok(doctor, subject, "it is long enough");
	}
}

/* `ranges` ends with NULL. */
static bool is_within(const char *host, const char *const *ranges)
{
	struct network address;
	struct network range;

	for (; *ranges && network_parse(&address, host); ranges++)
		if (network_parse(&range, *ranges) && network_contains(&range, &address))
			return true;
	return false;
}

/* A name is not looked up, and a wildcard may well be a container's. */
static bool is_on_internet(const char *host)
{
	static const char *const local[] = {"0.0.0.0",	      "::",
					    "10.0.0.0/8",     "172.16.0.0/12",
					    "192.168.0.0/16", "100.64.0.0/10",
					    "169.254.0.0/16", "fc00::/7",
					    "fe80::/10",      NULL};
	struct network address;

	return network_parse(&address, host) && !is_within(host, local);
}

void doctor_check_address(struct doctor *doctor, const struct doctor_target *target)
{
	static const char *const loopback[] = {"127.0.0.0/8", "::1", NULL};
	const struct settings *settings = &doctor->settings;
	struct address address;
	struct error ignored;

	(void)target;
	if (!doctor->has_settings || address_parse(&address, settings->address, &ignored) < 0)
		return;
	if (settings->tls_cert)
		doctor_ok(doctor, "ADDRESS", "%s is served with TLS", settings->address);
	else if (strcmp(address.host, "localhost") == 0 || is_within(address.host, loopback))
		doctor_ok(doctor, "ADDRESS", "only this host can reach %s", settings->address);
	else
		doctor_tell(
			doctor, is_on_internet(address.host) ? DOCTOR_RISK : DOCTOR_NOTE, "ADDRESS",
			"set OBJECTS_TLS_CERT and OBJECTS_TLS_KEY, or let only a proxy that "
			"speaks HTTPS reach this address",
			"%s is served without TLS, so tokens and objects cross the network in the clear",
			settings->address);
}
