#pragma once
#include <vector>

#include "cpu/runtime/target.h"

namespace gc {

// Fills `storage` and describes it. `data` is null where the tables would be too large to pay.
LaneTables build_lane_tables(const Code& code, std::vector<u8>& storage);

}  // namespace gc
