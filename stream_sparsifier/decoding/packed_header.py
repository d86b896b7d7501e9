"""How kernels write the header of a packed event. It is apart from `packed.py`, which does not need Numba."""

from stream_sparsifier._kernels.arrays import Array
from stream_sparsifier._kernels.compiled import subkernel
from stream_sparsifier._kernels.memory import store_f64, store_i16, store_i64, store_u32
from stream_sparsifier.decoding.packed import AT_COUNT, AT_ID_LENGTH, AT_OP, AT_SIZE, AT_TIME, AT_WEIGHT


@subkernel(forceinline=True)
def write_header(
    data: Array, start: int, end: int, op: int, id_length: int, label_count: int, weight: float, time: int
) -> None:
    """Complete the event in `data[start:end]`, whose labels and id are written already."""
    store_u32(data, start + AT_SIZE, end - start)
    store_u32(data, start + AT_COUNT, label_count)
    store_f64(data, start + AT_WEIGHT, weight)
    store_i64(data, start + AT_TIME, time)
    store_i16(data, start + AT_ID_LENGTH, id_length)
    data[start + AT_OP] = op
