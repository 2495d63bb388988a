/* Which instruction sets this processor runs. */

/* 0: none of ours, 1: AVX2, 2: AVX-512BW as well, 3: VBMI as well. */
int ib_cpu_level(void)
{
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2"))
        return 0;
    if (!__builtin_cpu_supports("avx512bw"))
        return 1;
    return __builtin_cpu_supports("avx512vbmi") ? 3 : 2;
#else
    return 0;
#endif
}
