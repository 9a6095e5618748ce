/* A result file's texts are all UTF-8. Paths, and the IDs that plink2 looks for, work only in the
 * bytes that they came in, so where those differ, /original_bytes has them with %XX for each byte
 * past ASCII. A record in memory always has the original. All local. */
#ifndef PD_HDF5_ORIGINAL_BYTES_H
#define PD_HDF5_ORIGINAL_BYTES_H

#include "base/record.h"

/* The one or two entries that stand for this one in a file. Returns how many. */
int pd_entries_for_file(PdArena *arena, const PdEntry *entry, PdEntry stored[2]);

/* Undoes that in a record that was just read. */
void pd_restore_original_bytes(PdRecord *record);

#endif
