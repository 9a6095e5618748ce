#include "io/table/headings.h"

#include <string.h>
#include <strings.h>

#include "base/spelling.h"

/* Whether `text`, without blanks and punctuation, is one of `stems` and then one of `endings`. */
static bool is_made_of(const char *text, const char *stems, const char *endings) {
    char plain[32], stem[sizeof plain] = "";
    size_t length = 0;
    for (; *text && length + 1 < sizeof plain; text++)
        if (!strchr(" _.,:;-/#^()[]", *text)) plain[length++] = *text;
    plain[length] = '\0';
    for (size_t k = 0; k <= length; stem[k] = plain[k], k++)
        if (pd_is_among(plain + k, endings) && pd_is_among(stem, stems)) return true;
    return false;
}

bool pd_heads_ids(const char *heading) {
    size_t length = strlen(heading);
    const char *end = heading + (length > 2 ? length - 3 : 0);
    return pd_names_ids(heading) ||
           (length > 2 && *end >= 'a' && *end <= 'z' && end[1] == 'I' && strchr("Dd", end[2])) ||
           (length > 3 && strncasecmp(heading, "id", 2) == 0 && strchr(" _.-", heading[2]) &&
            !strchr("0123456789", heading[3])) ||
           is_made_of(heading, "sample|subject|patient|participant|individual|specimen|donor",
                      "|id|name|no|number") ||
           is_made_of(heading, "row|case|cell|record|person|animal", "id|no") ||
           is_made_of(heading,
                      "fid|sid|pid|idref|row|rows|rowname|rownames|unnamed0|accession|identifier|"
                      "uuid",
                      "");
}

bool pd_heads_features(const char *heading) {
    return is_made_of(heading, "gene|probe|probeset|feature|transcript|snp", "|s|id|name|symbol") ||
           is_made_of(heading, "id", "ref");
}

bool pd_labels_header_row(const char *label) {
    return is_made_of(label, "|unit|units|mz|ppm|pos|position", "") ||
           is_made_of(label, "|wavelength|wavelengths|wavenumber|wavenumbers", "|nm|cm1");
}

bool pd_names_target(const char *heading, const char *wanted) {
    return pd_is_among(heading, "y|b|target|response|label|outcome") ||
           (wanted && strcasecmp(heading, wanted) == 0);
}
