/* The responder as a plain CGI program: one request, from the environment and standard input. */
#pragma once

#include "server.h"

/* Whether a web server ran this process for a request. */
bool cgi_is_request(void);

/* Answers it. Fails if the response could not be sent whole. */
MUST_CHECK int cgi_answer(struct server *server, struct error *err);

/* Answers it with 503, for a process that cannot get as far as cgi_answer. */
void cgi_refuse(void);
