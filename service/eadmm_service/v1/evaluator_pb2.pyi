from eadmm_service.v1 import problem_pb2 as _problem_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class ListProblemsRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class ListProblemsResponse(_message.Message):
    __slots__ = ("ids",)
    IDS_FIELD_NUMBER: _ClassVar[int]
    ids: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, ids: _Optional[_Iterable[str]] = ...) -> None: ...

class DescribeProblemRequest(_message.Message):
    __slots__ = ("problem_id",)
    PROBLEM_ID_FIELD_NUMBER: _ClassVar[int]
    problem_id: str
    def __init__(self, problem_id: _Optional[str] = ...) -> None: ...

class DescribeProblemResponse(_message.Message):
    __slots__ = ("problem", "workers", "max_batch", "max_message_bytes", "welcomes_pings", "code_digest", "takes_packed_x")
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    WORKERS_FIELD_NUMBER: _ClassVar[int]
    MAX_BATCH_FIELD_NUMBER: _ClassVar[int]
    MAX_MESSAGE_BYTES_FIELD_NUMBER: _ClassVar[int]
    WELCOMES_PINGS_FIELD_NUMBER: _ClassVar[int]
    CODE_DIGEST_FIELD_NUMBER: _ClassVar[int]
    TAKES_PACKED_X_FIELD_NUMBER: _ClassVar[int]
    problem: _problem_pb2.Problem
    workers: int
    max_batch: int
    max_message_bytes: int
    welcomes_pings: bool
    code_digest: str
    takes_packed_x: bool
    def __init__(self, problem: _Optional[_Union[_problem_pb2.Problem, _Mapping]] = ..., workers: _Optional[int] = ..., max_batch: _Optional[int] = ..., max_message_bytes: _Optional[int] = ..., welcomes_pings: _Optional[bool] = ..., code_digest: _Optional[str] = ..., takes_packed_x: _Optional[bool] = ...) -> None: ...

class EvaluateRequest(_message.Message):
    __slots__ = ("problem_id", "designs", "timeout_seconds", "fingerprint", "packed_x", "as_built")
    PROBLEM_ID_FIELD_NUMBER: _ClassVar[int]
    DESIGNS_FIELD_NUMBER: _ClassVar[int]
    TIMEOUT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    FINGERPRINT_FIELD_NUMBER: _ClassVar[int]
    PACKED_X_FIELD_NUMBER: _ClassVar[int]
    AS_BUILT_FIELD_NUMBER: _ClassVar[int]
    problem_id: str
    designs: _containers.RepeatedCompositeFieldContainer[_problem_pb2.Design]
    timeout_seconds: float
    fingerprint: str
    packed_x: bytes
    as_built: bool
    def __init__(self, problem_id: _Optional[str] = ..., designs: _Optional[_Iterable[_Union[_problem_pb2.Design, _Mapping]]] = ..., timeout_seconds: _Optional[float] = ..., fingerprint: _Optional[str] = ..., packed_x: _Optional[bytes] = ..., as_built: _Optional[bool] = ...) -> None: ...

class EvaluateResponse(_message.Message):
    __slots__ = ("results", "probes")
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    PROBES_FIELD_NUMBER: _ClassVar[int]
    results: _containers.RepeatedCompositeFieldContainer[_problem_pb2.Result]
    probes: int
    def __init__(self, results: _Optional[_Iterable[_Union[_problem_pb2.Result, _Mapping]]] = ..., probes: _Optional[int] = ...) -> None: ...
