/* How a check's words become a finding. */
#include "doctor/check.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

static const char *const path_settings[] = {DATA_DIR_SETTING, INDEX_DIR_SETTING, "OBJECTS_TLS_CERT",
					    "OBJECTS_TLS_KEY"};

/* A bucket's name has no capital, and a setting's starts with one. */
static void add_path(struct buffer *out, const struct doctor *doctor, const char *subject)
{
	if (doctor->data_dir && (*subject < 'A' || *subject > 'Z'))
		buffer_printf(out, "%s/%s", doctor->data_dir, subject);
	for (size_t i = 0; i < COUNT_OF(path_settings); i++) {
		const char *value = pairs_get(&doctor->settings.values, path_settings[i]);

		if (value && text_starts_with(subject, path_settings[i]))
			buffer_printf(out, "%s%s", value, subject + strlen(path_settings[i]));
	}
}

static void pass_on(struct doctor *doctor, struct doctor_finding finding)
{
	SCOPED(buffer) path = {0};

	doctor->findings++;
	doctor->troubles += finding.level != DOCTOR_OK;
	if (finding.level == DOCTOR_OK && doctor->hides_ok)
		return;
	add_path(&path, doctor, finding.subject);
	doctor->out_of_memory |= path.failed;
	finding.check = doctor->check;
	finding.path = path.failed ? NULL : path.data;
	doctor->options->found(doctor->options->context, &finding);
}

static PRINTF_LIKE(3, 0) void pass_formatted(struct doctor *doctor, struct doctor_finding finding,
					     const char *format, va_list arguments)
{
	SCOPED(buffer) message = {0};

	buffer_vprintf(&message, format, arguments);
	doctor->out_of_memory |= message.failed;
	finding.message = buffer_text(&message);
	pass_on(doctor, finding);
}

void doctor_ok(struct doctor *doctor, const char *subject, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	pass_formatted(doctor, (struct doctor_finding){.subject = subject}, format, arguments);
	va_end(arguments);
}

void doctor_tell(struct doctor *doctor, enum doctor_level level, const char *subject,
		 const char *remedy, const char *format, ...)
{
	struct doctor_finding finding = {.level = level, .subject = subject, .remedy = remedy};
	va_list arguments;

	va_start(arguments, format);
	pass_formatted(doctor, finding, format, arguments);
	va_end(arguments);
}

static bool is_stranger(const struct doctor *doctor)
{
	return doctor->dir >= 0 && !stat_is_ours(&doctor->status);
}

void doctor_failure(struct doctor *doctor, const char *subject, const struct error *failure)
{
	struct doctor_finding finding = {.level = DOCTOR_RISK,
					 .subject = subject,
					 .message = failure->message,
					 .remedy = failure->hint,
					 .is_damage = failure->code == ERR_DAMAGED};

	doctor->out_of_memory |= failure->code == ERR_NO_MEMORY;
	if (failure->errnum == EACCES && is_stranger(doctor)) {
		finding.level = DOCTOR_NOTE;
		finding.remedy = "run the check as the store's owner or as root";
	} else if (!finding.remedy) {
		finding.remedy = "check its type, owner and mode, and look in the kernel's log";
	}
	pass_on(doctor, finding);
}

void doctor_errno(struct doctor *doctor, const char *subject, const char *doing)
{
	struct error failure;

	error_errno(&failure, "cannot %s it", doing);
	doctor_failure(doctor, subject, &failure);
}
