#include "io/other_formats.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/spelling.h"
#include "io/genotypes/public.h"
#include "io/shell_word.h"

enum { SAMPLE_BYTES = 4096 };

static const struct {
    const char *magic, *format, *remedy; /* no remedy: the converter reads it */
} signatures[] = {
    {"\x93NUMPY", "a NumPy .npy file", NULL},
    {"MATLAB 5.0", "a MATLAB file older than v7.3", NULL},
    {"MATLAB 7", "a MATLAB v7.3 file that has lost its data", "copy or save it again"},
    {"\x89HDF", "an HDF5 file that is truncated or damaged", "copy or write it again"},
    {"PK\x03\x04", "a zip file, such as an Excel workbook or a NumPy .npz", NULL},
    {"\xd0\xcf\x11\xe0", "an Excel workbook of the old kind",
     "save it as .xlsx or CSV for pardal-convert"},
    {"%%MatrixMarket", "a Matrix Market file", NULL},
    {"#1.2", "a GCT table", NULL},
    {"#1.3", "a GCT table", NULL},
    {"!Series_", "a GEO series matrix", NULL},
    {"BZh", "compressed with bzip2", NULL},
    {"\xfd\x37zXZ", "compressed with xz (a compressed table, or R data)",
     "give a table to pardal-convert, or save R data with hdf5r or rhdf5"},
    {"\x0e\x03\x13\x01", "an HDF4 file", "convert it with h4toh5"},
    {"ARROW1", "a Feather file", "save it from pandas with to_hdf"},
    {"CDF", "a classic netCDF file", "convert it with 'nccopy -k nc4'"},
    {"PAR1", "a Parquet file", "save it from pandas with to_hdf"},
    {"\x1f\x8b", "gzip-compressed (a compressed table, or R data)",
     "give a table to pardal-convert, or save R data with hdf5r or rhdf5"},
    {"# Created by Octave", "an Octave text file", "save it with 'save -hdf5'"},
    {"\xff\xfe", "a CSV or TSV text file", NULL},
    {"\xfe\xff", "a CSV or TSV text file", NULL},
};

static bool is_text(const char *sample, size_t length) {
    for (size_t i = 0; i < length; i++)
        if ((unsigned char)sample[i] < ' ' && !isspace((unsigned char)sample[i])) return false;
    return true;
}

/* A label, a space, and then index:value. */
static bool is_libsvm(const char *sample) {
    const char *pair = sample + strspn(sample, "+-.0123456789eE");
    size_t spaces = strspn(pair, " \t"), digits = strspn(pair + spaces, "0123456789");
    return pair > sample && spaces > 0 && digits > 0 && pair[spaces + digits] == ':';
}

bool pd_require_file(PdScope *scope) {
    struct stat status;
    if (stat(scope->file, &status) != 0 || access(scope->file, R_OK) != 0)
        pd_refuse(scope,
                  "cannot open it: %s; check the path, which every rank must be able to read",
                  strerror(errno));
    else if (!S_ISREG(status.st_mode))
        pd_refuse(scope, "it is %s; name an HDF5 file, or a .bed, .pgen or .bgen",
                  S_ISDIR(status.st_mode) ? "a folder" : "not a regular file");
    return !pd_scope_code(scope);
}

const char *pd_converter_advice(PdScope *scope) {
    return pd_sprintf(&scope->arena, "convert it with: pardal-convert %s -o %s",
                      pd_shell_word(&scope->arena, scope->file),
                      pd_ends_with(scope->file, "problem.h5") ? "converted.h5" : "problem.h5");
}

/* For the formats that hold a matrix and nothing else. */
static const char *target_option(const char *sample) {
    if (sample[0] == '\x93') return " --target b.npy";
    return !strncmp(sample, "%%Matrix", 8) || !strncmp(sample, "#1.2", 4) ? " --target b.txt" : "";
}

void pd_refuse_other_format(PdScope *scope) {
    if (pd_refuse_other_genotypes(scope)) return;
    const char *path = scope->file;
    char sample[SAMPLE_BYTES + 1] = "";
    FILE *file = fopen(path, "rb");
    size_t length = file ? fread(sample, 1, SAMPLE_BYTES, file) : 0;
    if (file) fclose(file);
    const char *format = NULL, *remedy = NULL, *extension = strrchr(path, '.');
    for (size_t i = 0; i < sizeof signatures / sizeof *signatures && !format; i++)
        if (strncmp(sample, signatures[i].magic, strlen(signatures[i].magic)) == 0)
            format = signatures[i].format, remedy = signatures[i].remedy;
    if (length == 0) format = "empty", remedy = "copy or write it again";
    if (!format && is_text(sample, length))
        format = is_libsvm(sample) ? "a LIBSVM text file" : "a CSV or TSV text file";
    if (!format && extension && strcasecmp(extension, ".mat") == 0)
        format = "a MATLAB file older than v7.3";
    if (!format)
        format = "in no format that pardal knows",
        remedy = "save A and b in an HDF5 file, or see 'pardal-convert --help'";
    if (!remedy)
        remedy =
            pd_sprintf(&scope->arena, "%s%s", pd_converter_advice(scope), target_option(sample));
    pd_refuse(scope, "it is not a readable HDF5 file, but %s; %s", format, remedy);
}
