#pragma once

// Vectors as wide as the instruction set that this file is compiled for, on the compiler's vector extensions.

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <type_traits>
#include <utility>

#ifdef __AVX2__
#include <immintrin.h>
#endif

#define EXG_INLINE inline __attribute__((always_inline))

namespace exg::EXG_ISA {

#ifdef __AVX512F__
constexpr size_t kVectorBytes = 64;
#elif defined(__AVX2__)
constexpr size_t kVectorBytes = 32;
#else
constexpr size_t kVectorBytes = 16;
#endif

template <typename T, size_t N>
struct VectorOf {
  typedef T Type __attribute__((vector_size(N * sizeof(T))));
};

template <typename T>
constexpr size_t kLanes = kVectorBytes / sizeof(T);

template <typename T, size_t N = kLanes<T>>
using Vec = typename VectorOf<T, N>::Type;

template <typename T>
EXG_INLINE Vec<T> load(const T* from) {
  Vec<T> v;
  std::memcpy(&v, from, sizeof v);
  return v;
}

template <typename T>
EXG_INLINE void store(T* to, Vec<T> v) {
  std::memcpy(to, &v, sizeof v);
}

template <typename T>
EXG_INLINE Vec<T> splat(T value) {
  return value - Vec<T>{};
}

// Lanes of a, numbered first, and of b.
template <int... Lane, typename V>
EXG_INLINE V shuffle(V a, V b) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, Lane...);
#else
  using Index = std::conditional_t<sizeof(a[0]) == 4, int32_t, int64_t>;
  return __builtin_shuffle(a, b, Vec<Index, sizeof...(Lane)>{Lane...});
#endif
}

template <typename Pick, typename V, size_t... Lane>
EXG_INLINE V shuffleBy(V a, V b, std::index_sequence<Lane...>) {
  return shuffle<Pick::of(Lane, sizeof...(Lane))...>(a, b);
}

// As `shuffle`, for any width: `Pick::of(lane, lanes)` gives each number.
template <typename Pick, typename V>
EXG_INLINE V shuffleBy(V a, V b) {
  return shuffleBy<Pick>(a, b, std::make_index_sequence<sizeof a / sizeof a[0]>());
}

// In each stretch of `kSpan` lanes: the even or the odd groups of `kGroup` lanes, first a's and then b's.
template <int kSpan, int kGroup, int kOdd>
struct Groups {
  static constexpr int of(int lane, int lanes) {
    const int at = lane % (kSpan / 2);
    return lane % kSpan / (kSpan / 2) * lanes + lane / kSpan * kSpan + at + (at / kGroup + kOdd) * kGroup;
  }
};

// As many samples as a vector holds doubles, widened.
template <typename T>
EXG_INLINE Vec<double> loadWide(const T* from) {
  // GCC would convert the halves one by one. Without a mask, it warns about its own header.
#ifdef __AVX512F__
  if constexpr (std::is_same_v<T, float>) return _mm512_maskz_cvtps_pd(0xff, _mm256_loadu_ps(from));
  if constexpr (std::is_same_v<T, int16_t>) {
    const __m128i bits = _mm_loadu_si128(reinterpret_cast<const __m128i*>(from));
    return _mm512_cvtepi64_pd(_mm512_maskz_cvtepi16_epi64(0xff, bits));
  }
#elif defined(__AVX2__)
  if constexpr (std::is_same_v<T, float>) return _mm256_cvtps_pd(_mm_loadu_ps(from));
  if constexpr (std::is_same_v<T, int16_t>)
    return _mm256_cvtepi32_pd(_mm_cvtepi16_epi32(_mm_loadl_epi64(reinterpret_cast<const __m128i*>(from))));
#endif
  Vec<T, kLanes<double>> v;
  std::memcpy(&v, from, sizeof v);
  return __builtin_convertvector(v, Vec<double>);
}

template <typename T>
EXG_INLINE void storeNarrow(T* to, Vec<double> wide) {
  const auto v = __builtin_convertvector(wide, Vec<T, kLanes<double>>);
  std::memcpy(to, &v, sizeof v);
}

// A vector of T from doubles, with `centre` taken off first.
template <typename T>
EXG_INLINE Vec<T> loadCentred(const double* from, double centre) {
  if constexpr (std::is_same_v<T, double>) {
    return load(from) - centre;
  } else {
    const Vec<double> low = load(from) - centre, high = load(from + kLanes<double>) - centre;
#ifdef __AVX512F__
    const __m512 first = _mm512_castps256_ps512(_mm512_maskz_cvtpd_ps(0xff, low));
    return _mm512_insertf32x8(first, _mm512_maskz_cvtpd_ps(0xff, high), 1);
#elif defined(__AVX2__)
    return _mm256_set_m128(_mm256_cvtpd_ps(high), _mm256_cvtpd_ps(low));
#else
    return __builtin_convertvector((Vec<double, 4>{low[0], low[1], high[0], high[1]}), Vec<float>);
#endif
  }
}

// Widens the vector at `from` into `to`, and adds `centre`.
template <typename T>
EXG_INLINE void widenVector(const T* from, double centre, double* to) {
  for (size_t i = 0; i < kLanes<T>; i += kLanes<double>) store(to + i, loadWide(from + i) + centre);
}

template <typename V>
EXG_INLINE V larger(V a, V b) {
  return a > b ? a : b;
}

EXG_INLINE Vec<double> squareRoot(Vec<double> v) {
#ifdef __AVX512F__
  return _mm512_maskz_sqrt_pd(0xff, v);
#elif defined(__AVX2__)
  return _mm256_sqrt_pd(v);
#else
  return Vec<double>{std::sqrt(v[0]), std::sqrt(v[1])};
#endif
}

template <typename V>
EXG_INLINE auto sumLanes(V v) {
  auto sum = v[0];
  for (size_t i = 1; i < sizeof v / sizeof sum; i++) sum += v[i];
  return sum;
}

template <typename V>
EXG_INLINE auto largestLane(V v) {
  auto most = v[0];
  for (size_t i = 1; i < sizeof v / sizeof most; i++) most = larger(v[i], most);
  return most;
}

// Asks for the cache lines of an object that is needed soon.
template <size_t kBytes, bool kForWriting = false>
EXG_INLINE void prefetch(const void* object) {
  for (size_t i = 0; i < kBytes; i += 64)
    __builtin_prefetch(static_cast<const char*>(object) + i, kForWriting);
}

// Keeps a loaded vector in a register, where the compiler would load it again for each use.
template <typename V>
EXG_INLINE V inRegister(V v) {
#ifdef __AVX2__
  __asm__("" : "+v"(v));
#endif
  return v;
}

inline double dot(const double* a, const double* b, size_t count) {
  constexpr size_t L = kLanes<double>;
  Vec<double> even{}, odd{};
  size_t i = 0;
  for (; i + 2 * L <= count; i += 2 * L) {
    even += load(a + i) * load(b + i);
    odd += load(a + i + L) * load(b + i + L);
  }
  double sum = sumLanes(even + odd);
  for (; i < count; i++) sum += a[i] * b[i];
  return sum;
}

// One step of a transposition, between the vectors that are `kApart`.
template <int kSpan, int kGroup, size_t kApart, typename V, size_t N>
EXG_INLINE void sortGroups(V (&v)[N]) {
#pragma GCC unroll 16
  for (size_t i = 0; i < N; i++) {
    if (i & kApart) continue;
    const V a = v[i], b = v[i + kApart];
    v[i] = shuffleBy<Groups<kSpan, kGroup, 0>>(a, b);
    v[i + kApart] = shuffleBy<Groups<kSpan, kGroup, 1>>(a, b);
  }
}

// Transposes a square of vectors in place.
template <typename V, size_t N>
EXG_INLINE void transpose(V (&v)[N]) {
  static_assert(N * sizeof(v[0][0]) == sizeof(V));
  [[maybe_unused]] V t[N];
  if constexpr (sizeof(V) == 64) {
    // Within each quarter of the vectors, and then the quarters. No step needs a register of indices.
    constexpr int Q = N / 4;
    sortGroups<Q, 1, 1>(v);
    if constexpr (Q == 4) sortGroups<Q, 1, 2>(v);
    sortGroups<N, Q, Q>(v);
    sortGroups<N, Q, 2 * Q>(v);
  } else if constexpr (N == 2) {
    t[0] = shuffle<0, 2>(v[0], v[1]);
    v[1] = shuffle<1, 3>(v[0], v[1]);
    v[0] = t[0];
  } else if constexpr (N == 4) {
    for (size_t i = 0; i < 4; i += 2) {
      t[i] = shuffle<0, 4, 2, 6>(v[i], v[i + 1]);
      t[i + 1] = shuffle<1, 5, 3, 7>(v[i], v[i + 1]);
    }
    for (size_t i = 0; i < 2; i++) {
      v[i] = shuffle<0, 1, 4, 5>(t[i], t[i + 2]);
      v[i + 2] = shuffle<2, 3, 6, 7>(t[i], t[i + 2]);
    }
  } else {
    V u[N];
    for (size_t i = 0; i < 8; i += 2) {
      t[i] = shuffle<0, 8, 1, 9, 4, 12, 5, 13>(v[i], v[i + 1]);
      t[i + 1] = shuffle<2, 10, 3, 11, 6, 14, 7, 15>(v[i], v[i + 1]);
    }
    for (size_t i = 0; i < 8; i += 4) {
      for (size_t j = 0; j < 2; j++) {
        u[i + 2 * j] = shuffle<0, 1, 8, 9, 4, 5, 12, 13>(t[i + j], t[i + j + 2]);
        u[i + 2 * j + 1] = shuffle<2, 3, 10, 11, 6, 7, 14, 15>(t[i + j], t[i + j + 2]);
      }
    }
    for (size_t i = 0; i < 4; i++) {
      v[i] = shuffle<0, 1, 2, 3, 8, 9, 10, 11>(u[i], u[i + 4]);
      v[i + 4] = shuffle<4, 5, 6, 7, 12, 13, 14, 15>(u[i], u[i + 4]);
    }
  }
}

// Lane i of the result is the sum of v[i]'s lanes.
template <typename V, size_t N>
EXG_INLINE V sumEach(V (&v)[N]) {
  if constexpr (N == 8) {
    const auto fold = [](V a, V b) {
      return shuffle<0, 2, 8, 10, 4, 6, 12, 14>(a, b) + shuffle<1, 3, 9, 11, 5, 7, 13, 15>(a, b);
    };
    const V low = fold(fold(v[0], v[1]), fold(v[2], v[3])), high = fold(fold(v[4], v[5]), fold(v[6], v[7]));
    return shuffle<0, 1, 2, 3, 12, 13, 14, 15>(low, high) + shuffle<4, 5, 6, 7, 8, 9, 10, 11>(low, high);
  } else {
    transpose(v);
    if constexpr (N == 2) return v[0] + v[1];
    if constexpr (N == 4) return (v[0] + v[1]) + (v[2] + v[3]);
  }
}

constexpr size_t divideUp(size_t value, size_t unit) { return (value + unit - 1) / unit; }
constexpr size_t roundUp(size_t value, size_t unit) { return divideUp(value, unit) * unit; }

}  // namespace exg::EXG_ISA
