// Tables for byte shuffles. Each is empty where it would be too large to pay.
#pragma once
#include <vector>

#include "core/types.h"

namespace gc {

// The layout is [column][nibble][plane][16], as layout.h explains.
std::vector<u8> step_tables(const Code& code);

// The layout is [constant][byte of the product][nibble of the other factor][16].
std::vector<u8> product_tables(const Code& code);

}  // namespace gc
