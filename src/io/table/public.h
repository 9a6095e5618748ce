/* All that the rest of the library may include of this folder. */
#ifndef PD_TABLE_PUBLIC_H
#define PD_TABLE_PUBLIC_H

#include "io/table/detect.h"
#include "io/table/fam.h"
#include "io/table/file.h"
#include "io/table/ids.h"
#include "io/table/numbers.h"
#include "io/table/table.h"
#include "io/table/text.h"
#include "io/table/words.h"

#endif
