/*
 * The TLS certificate and its key. The dates are read here, because linking libcrypto's X.509
 * would slow the start of every command.
 */
#include "doctor/check.h"

#include <errno.h>
#include <objctl/clock.h>
#include <stdio.h>
#include <string.h>

#define CERT_SETTING "OBJECTS_TLS_CERT"
#define KEY_SETTING "OBJECTS_TLS_KEY"
#define PEM_START "CERTIFICATE-----"
#define RENEW_SECONDS ((int64_t)14 * 86400)
#define RENEW_REMEDY "renew the certificate, then run `objctl reload`"

enum der_tag {
	DER_INTEGER = 0x02,
	DER_UTC_TIME = 0x17,
	DER_GENERALIZED_TIME = 0x18,
	DER_SEQUENCE = 0x30,
	DER_VERSION = 0xa0,
};

struct der {
	const uint8_t *next;
	size_t left;
};

/* Takes the next element if it has that tag. `contents` may be `der` itself, to go into it. */
static bool der_take(struct der *der, enum der_tag tag, struct der *contents)
{
	if (der->left < 2 || der->next[0] != tag)
		return false;
	size_t header = 2 + (der->next[1] & 0x80 ? der->next[1] & 0x7fU : 0);
	size_t length = header == 2 ? der->next[1] : 0;

	if (header > smaller(der->left, 5))
		return false;
	for (size_t i = 2; i < header; i++)
		length = length << 8 | der->next[i];
	if (length > der->left - header)
		return false;
	struct der inside = {der->next + header, length};

	*der = (struct der){inside.next + length, der->left - header - length};
	*contents = inside;
	return true;
}

/* A UTCTime has no century, and means 1950 to 2049. */
static bool der_take_time(struct der *der, int64_t *seconds)
{
	char text[TIME_TEXT_SIZE];
	struct der time;
	bool is_short = der_take(der, DER_UTC_TIME, &time);
	int date = is_short ? 6 : 8;

	if ((!is_short && !der_take(der, DER_GENERALIZED_TIME, &time)) ||
	    time.left != (size_t)date + 7)
		return false;
	const char *digits = (const char *)time.next;
	const char *century = *digits < '5' ? "20" : "19";

	(void)snprintf(text, sizeof(text), "%s%.*sT%.7s", is_short ? century : "", date, digits,
		       digits + date);
	return time_parse(text, TIME_COMPACT, seconds);
}

/* Before the validity come a version, a serial number, an algorithm and the issuer. */
static bool read_validity(struct der der, int64_t *from, int64_t *until)
{
	struct der skipped;

	for (int depth = 0; depth < 2; depth++)
		if (!der_take(&der, DER_SEQUENCE, &der))
			return false;
	der_take(&der, DER_VERSION, &skipped);
	if (!der_take(&der, DER_INTEGER, &skipped))
		return false;
	for (int i = 0; i < 3; i++)
		if (!der_take(&der, DER_SEQUENCE, &skipped))
			return false;
	return der_take_time(&skipped, from) && der_take_time(&skipped, until);
}

/* Of the first certificate, which is the server's own. */
static bool read_pem(const char *pem, int64_t *from, int64_t *until)
{
	SCOPED(buffer) base64 = {0};
	SCOPED(buffer) bytes = {0};
	const char *start = strstr(pem, PEM_START);

	for (pem = start ? start + strlen(PEM_START) : ""; *pem && *pem != '-'; pem++)
		if (*pem > ' ')
			buffer_add_char(&base64, *pem);
	char *room = buffer_reserve(&bytes, base64.length + 1);
	ssize_t size = room ? base64_decode(room, base64.length, buffer_text(&base64)) : -1;

	return size > 0 && read_validity((struct der){(uint8_t *)room, (size_t)size}, from, until);
}

static void check_dates(struct doctor *doctor, int64_t from, int64_t until)
{
	int64_t now = time_seconds(clock_now());
	char date[TIME_TEXT_SIZE];

	time_format_seconds(date, TIME_RFC3339, now < from ? from : until);
	if (now < from)
		doctor_tell(doctor, DOCTOR_RISK, CERT_SETTING,
			    "set the clock, or use the earlier certificate until then",
			    "it is not valid before %s", date);
	else if (now > until)
		doctor_tell(doctor, DOCTOR_RISK, CERT_SETTING, RENEW_REMEDY, "it expired at %s",
			    date);
	else if (until - now < RENEW_SECONDS)
		doctor_tell(doctor, DOCTOR_NOTE, CERT_SETTING, RENEW_REMEDY, "it expires at %s",
			    date);
	else
		doctor_ok(doctor, CERT_SETTING, "it is valid until %s", date);
}

/* An nginx that root starts can read what this user cannot. */
static bool read_file(struct doctor *doctor, const char *setting, struct buffer *text)
{
	if (fs_read_file(AT_FDCWD, pairs_get(&doctor->settings.values, setting), text, MIB) == 0)
		return true;
	struct error failure;

	error_errno(&failure, "cannot read it");
	doctor_tell(doctor, failure.errnum == EACCES ? DOCTOR_NOTE : DOCTOR_RISK, setting,
		    "name a PEM file that the user who starts nginx can read", "%s",
		    failure.message);
	return false;
}

void doctor_check_tls(struct doctor *doctor, const struct doctor_target *target)
{
	SCOPED(buffer) certificate = {0};
	SCOPED(buffer) key = {0};
	int64_t from = 0;
	int64_t until = 0;

	(void)target;
	if (!doctor->has_settings || !doctor->settings.tls_cert)
		return;
	if (read_file(doctor, KEY_SETTING, &key) && !strstr(buffer_text(&key), "PRIVATE KEY-----"))
		doctor_tell(doctor, DOCTOR_RISK, KEY_SETTING, "name the certificate's key, as PEM",
			    "it holds no private key");
	if (!read_file(doctor, CERT_SETTING, &certificate))
		return;
	if (read_pem(buffer_text(&certificate), &from, &until))
		check_dates(doctor, from, until);
	else
		doctor_tell(doctor, DOCTOR_RISK, CERT_SETTING, "name the certificate chain, as PEM",
			    "it holds no certificate");
}
