/* A finding as JSON, and as a line of a log. */
#include <objctl/doctor.h>

#include <objctl/text.h>
#include <string.h>

const char *objctl_doctor_level_name(enum doctor_level level)
{
	static const char *const names[] = {"ok", "note", "risk"};

	return names[level];
}

/* Bytes that are not UTF-8 become U+FFFD. */
static void add_member(struct buffer *out, const char *name, const char *text)
{
	if (!text)
		return;
	buffer_printf(out, "\"%s\":\"", name);
	for (const char *end = text + strlen(text); text < end;) {
		uint32_t character = 0;
		size_t size = utf8_next(text, (size_t)(end - text), &character);

		if (size == 0 || character < ' ')
			buffer_printf(out, "\\u%04x", size ? character : 0xfffd);
		else
			buffer_printf(out, "%s%.*s", strchr("\"\\", *text) ? "\\" : "", (int)size,
				      text);
		text += larger(size, 1);
	}
	buffer_add_text(out, "\",");
}

void objctl_doctor_json(struct buffer *out, const struct doctor_finding *finding, bool for_client)
{
	buffer_add_char(out, '{');
	add_member(out, "level", objctl_doctor_level_name(finding->level));
	add_member(out, "check", finding->check);
	add_member(out, "subject", finding->subject);
	add_member(out, "message", finding->message);
	add_member(out, "remedy", finding->remedy);
	add_member(out, "path", for_client ? NULL : finding->path);
	buffer_printf(out, "\"damage\":%s}", finding->is_damage ? "true" : "false");
}

void objctl_doctor_line(struct buffer *out, const struct doctor_finding *finding)
{
	buffer_printf(out, "doctor: %s: %s: %s: %s", objctl_doctor_level_name(finding->level),
		      finding->check, finding->subject, finding->message);
	if (finding->remedy && finding->path)
		buffer_printf(out, " (%s)", finding->path);
	if (finding->remedy)
		buffer_printf(out, "; remedy: %s", finding->remedy);
}
