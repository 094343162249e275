/*
 * What each kind of setting may hold. A parser adds the one canonical spelling of `text` to
 * `out` and returns NULL, or returns what the text should have been, to follow "must be".
 */
#pragma once

#include <objctl/buffer.h>

typedef const char *setting_parser(const char *text, struct buffer *out);

/* Gives HOST:PORT. A bare port is on the loopback interface, and ":PORT" on all of them. */
setting_parser setting_parse_address;
setting_parser setting_parse_url;
setting_parser setting_parse_domain;
setting_parser setting_parse_token;
setting_parser setting_parse_log_level;
setting_parser setting_parse_log_format;
/* Gives "stderr", "off" or an absolute path. */
setting_parser setting_parse_log_target;
setting_parser setting_parse_headers;
/* A decimal from 0 to 1, which setting_share reads. That gives -1 for any other text. */
setting_parser setting_parse_share;
double setting_share(const char *text);
/* These give a plain number. */
setting_parser setting_parse_boolean;
setting_parser setting_parse_seconds;
setting_parser setting_parse_linger;
setting_parser setting_parse_requests;
