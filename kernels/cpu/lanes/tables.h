// The linear maps of a code, in the form that an instruction set applies: see simd/gfni.h.
#pragma once
#include <vector>

#include "core/types.h"

namespace gc {

// Whether the next two fit in the memory that a code may take.
bool has_window_maps(const Code& code, int digit_bits);

// What each digit of a message adds to its parities: [digit][plane]. With several symbols to a
// block, the digits are those of the planes of each group of blocks.
std::vector<u8> parity_maps(const Code& code, int digit_bits);

// What the leaving coordinate adds to the next basis: [column][digit][plane].
std::vector<u8> step_maps(const Code& code, int digit_bits);

// The products by all constants: [constant][byte of the product][digit of the other factor].
std::vector<u8> product_maps(const Code& code, int digit_bits);

}  // namespace gc
