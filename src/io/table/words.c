#include "io/table/words.h"

#include <string.h>

static bool is_blank(char c) {
    return c == ' ' || c == '\t';
}

char *pd_next_word(char **rest) {
    char *word = *rest;
    while (is_blank(*word)) word++;
    if (!*word) return NULL;
    char *end = word;
    while (*end && !is_blank(*end)) end++;
    *rest = end + (*end != '\0');
    if (end - word > 2 && *word == '"' && end[-1] == '"') word++, end--;
    *end = '\0';
    return word;
}

bool pd_is_idle_line(const char *line) {
    while (is_blank(*line)) line++;
    return !*line || (*line == '#' && (!line[1] || line[1] == '#' || is_blank(line[1])));
}

char *pd_trimmed(char *line) {
    line += strspn(line, " \t");
    char *end = line + strlen(line);
    while (end > line && (end[-1] == ' ' || end[-1] == '\t')) end--;
    if (end - line > 2 && *line == '"' && strchr(line + 1, '"') == end - 1) line++, end--;
    *end = '\0';
    return line;
}
