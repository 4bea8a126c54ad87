#include "limbs.h"

static limb mask_of(radix form) { return ((limb)1 << form.bits) - 1; }

void unpack(radix form, limb *out, const uint8_t *bytes, size_t length) {
  limb held = 0;
  for (int i = 0, held_bits = 0; i < form.count; i++, held_bits -= form.bits) {
    for (; held_bits < form.bits; held_bits += 8) {
      if (length > 0) held |= (limb)bytes[--length] << held_bits;
    }
    out[i] = held & mask_of(form);
    held >>= form.bits;
  }
}

void pack(radix form, uint8_t *bytes, size_t length, const limb *a) {
  limb held = 0;
  for (int held_bits = 0; length > 0; held_bits -= 8) {
    if (held_bits < 8) {
      held |= *a++ << held_bits;
      held_bits += form.bits;
    }
    bytes[--length] = (uint8_t)held;
    held >>= 8;
  }
}

void subtract_if_due(radix form, limb *a, const limb *n) {
  limb borrow = 0;
  for (int i = 0; i < form.count; i++) borrow = (a[i] - n[i] - borrow) >> 63;
  const limb due = mask_if_equal((unsigned)borrow, 0);
  borrow = 0;
  for (int i = 0; i < form.count; i++) {
    limb difference = a[i] - (n[i] & due) - borrow;
    borrow = difference >> 63;
    a[i] = difference & mask_of(form);
  }
}

void double_and_add(radix form, limb *a, limb bit, const limb *n) {
  for (int i = 0; i < form.count; i++) {
    limb doubled = a[i] << 1 | bit;
    bit = doubled >> form.bits;
    a[i] = doubled & mask_of(form);
  }
  subtract_if_due(form, a, n);
}
