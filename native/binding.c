/*
 * The Node-API binding; src/engine/addon.ts describes each function. All memory is JavaScript's,
 * so there is nothing to free and no state shared between threads. Every size and slot is checked
 * here: wrong arguments can give a wrong number, but never an access outside their buffers.
 */
#define NAPI_VERSION 8
#include <node_api.h>

#include "lanes.h"
#include "ring.h"

enum { MAX_ARGUMENTS = 1 + 4 * BATCH_WAYS, PADDING = 63, MAX_SLOTS = 1 << 20 };

/* Arguments are taken in order. The first bad one clears `ok`, and REQUIRE then throws. */
typedef struct {
  napi_env env;
  napi_value values[MAX_ARGUMENTS];
  size_t count, next;
  bool ok;
} arguments;

#define REQUIRE(condition, message)                                                               \
  if (!args.ok || !(condition)) return napi_throw_type_error(env, NULL, message), NULL

static arguments arguments_of(napi_env env, napi_callback_info info) {
  arguments args = {.env = env, .count = MAX_ARGUMENTS};
  args.ok = napi_get_cb_info(env, info, &args.count, args.values, NULL, NULL) == napi_ok;
  return args;
}

static uint32_t take_number(arguments *args) {
  double x = -1;
  napi_get_value_double(args->env, args->values[args->next++], &x);
  args->ok &= x >= 0 && x <= UINT32_MAX && x == (uint32_t)x;
  return args->ok ? (uint32_t)x : 0;
}

static void *take_array(arguments *args, napi_typedarray_type wanted, size_t *length) {
  napi_typedarray_type type = wanted;
  void *data = NULL;
  *length = 0;
  napi_value value = args->values[args->next++];
  napi_status status = napi_get_typedarray_info(args->env, value, &type, length, &data, NULL, NULL);
  args->ok &= status == napi_ok && type == wanted;
  return data;
}

static void *align(void *data) {
  return (void *)(((uintptr_t)data + PADDING) & ~(uintptr_t)PADDING);
}

static void *take_memory(arguments *args, size_t *size) {
  void *data = NULL;
  size_t padded = 0;
  napi_get_arraybuffer_info(args->env, args->values[args->next++], &data, &padded);
  args->ok &= padded > PADDING;
  *size = args->ok ? padded - PADDING : 0;
  return align(data);
}

static ring take_ring(arguments *args) {
  size_t size;
  const modulus *m = take_memory(args, &size);
  int vectors = size > sizeof(modulus) ? m->vectors : 0;
  args->ok &= vectors >= 1 && vectors <= MAX_VECTORS && size == modulus_size(vectors);
  return ring_of(m, args->ok ? vectors : 1);
}

static limb *take_bank(arguments *args, ring r, size_t *slots) {
  limb *bank = take_memory(args, slots);
  *slots /= r.limbs * sizeof(limb);
  return bank;
}

static uint8_t *take_value(arguments *args, ring r, size_t *length) {
  uint8_t *bytes = take_array(args, napi_uint8_array, length);
  args->ok &= *length <= r.limbs * LIMB_BITS / 8;
  return bytes;
}

static napi_value create_memory(napi_env env, size_t size, void **data) {
  napi_value memory;
  if (napi_create_arraybuffer(env, size + PADDING, data, &memory) != napi_ok) return NULL;
  *data = align(*data);
  return memory;
}

static napi_value prepare(napi_env env, napi_callback_info info) {
  arguments args = arguments_of(env, info);
  size_t length;
  const uint8_t *n = take_array(&args, napi_uint8_array, &length);
  REQUIRE(vectors_for(n, length), "prepare takes an odd modulus of a supported size");
  void *m;
  napi_value memory = create_memory(env, modulus_size(vectors_for(n, length)), &m);
  if (memory) modulus_init(m, n, length);
  return memory;
}

static napi_value allocate(napi_env env, napi_callback_info info) {
  arguments args = arguments_of(env, info);
  ring r = take_ring(&args);
  size_t slots = take_number(&args);
  REQUIRE(slots <= MAX_SLOTS, "allocate takes a ring and a number of slots");
  void *bank;
  return create_memory(env, slots * r.limbs * sizeof(limb), &bank);
}

static napi_value transfer(napi_env env, napi_callback_info info, bool inward) {
  arguments args = arguments_of(env, info);
  size_t slots, length;
  ring r = take_ring(&args);
  limb *bank = take_bank(&args, r, &slots);
  size_t slot = take_number(&args);
  uint8_t *bytes = take_value(&args, r, &length);
  REQUIRE(slot < slots, "set and get take a ring, a bank, a slot in it and bytes that fit");
  if (inward) ring_enter(r, bank + slot * r.limbs, bytes, length);
  else ring_leave(r, bytes, length, bank + slot * r.limbs);
  return NULL;
}
static napi_value set(napi_env env, napi_callback_info info) { return transfer(env, info, true); }
static napi_value get(napi_env env, napi_callback_info info) { return transfer(env, info, false); }

static napi_value multiply(napi_env env, napi_callback_info info) {
  arguments args = arguments_of(env, info);
  size_t slots, length;
  ring r = take_ring(&args);
  limb *bank = take_bank(&args, r, &slots);
  const uint32_t *given = take_array(&args, napi_uint32_array, &length);
  REQUIRE(length % 3 == 0, "multiply takes a ring, a bank and triples of slots");
  /* Checked in a copy, because the caller's array could share its memory with the bank. */
  uint32_t steps[3 * 256];
  for (size_t done = 0; done < length;) {
    size_t count = 0;
    for (; count < sizeof steps / sizeof *steps && done < length; count++) {
      steps[count] = given[done++];
      REQUIRE(steps[count] < slots, "multiply was given a slot outside the bank");
    }
    ring_multiply(r, bank, steps, count / 3);
  }
  return NULL;
}

static napi_value square(napi_env env, napi_callback_info info) {
  arguments args = arguments_of(env, info);
  uint32_t count = take_number(&args);
  chain chains[BATCH_WAYS];
  int ways = 0;
  for (; ways < BATCH_WAYS && args.next < args.count; ways++) {
    chain *c = &chains[ways];
    size_t slots;
    c->r = take_ring(&args);
    c->bank = take_bank(&args, c->r, &slots);
    c->done = take_number(&args);
    c->stride = take_number(&args);
    args.ok &= c->stride > 0 && (c->done + count + c->stride - 1) / c->stride < slots;
    if (ways >= MAX_WAYS) args.ok &= c->r.m == chains[0].r.m && c->r.m == chains[1].r.m;
  }
  REQUIRE(ways > 0 && args.next == args.count, "square takes a count and chains that fit");
  ring_square(chains, ways, count);
  return NULL;
}

static napi_value raise_to_power(napi_env env, napi_callback_info info) {
  arguments args = arguments_of(env, info);
  power powers[MAX_WAYS];
  size_t lengths[MAX_WAYS];
  int ways = 0;
  for (; ways < MAX_WAYS && args.next < args.count; ways++) {
    power *p = &powers[ways];
    p->r = take_ring(&args);
    p->value = take_value(&args, p->r, &p->length);
    p->exponent = take_array(&args, napi_uint8_array, &lengths[ways]);
    args.ok &= lengths[ways] == lengths[0];
  }
  REQUIRE(ways > 0 && args.next == args.count, "power takes rings, values and like exponents");
  ring_power(powers, ways, lengths[0]);
  return NULL;
}

/* On a CPU that cannot run the kernel the module is empty. */
NAPI_MODULE_INIT() {
#define METHOD(name, function) {name, NULL, function, NULL, NULL, NULL, napi_enumerable, NULL}
  const napi_property_descriptor methods[] = {
      METHOD("prepare", prepare),   METHOD("allocate", allocate), METHOD("set", set),
      METHOD("get", get),           METHOD("multiply", multiply), METHOD("square", square),
      METHOD("power", raise_to_power),
  };
  size_t count = cpu_has_lanes() ? sizeof methods / sizeof *methods : 0;
  napi_define_properties(env, exports, count, methods);
  return exports;
}
