from eadmm_service.v1 import problem_pb2 as _problem_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class State(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    STATE_UNSPECIFIED: _ClassVar[State]
    STATE_ACTIVE: _ClassVar[State]
    STATE_STOPPED: _ClassVar[State]
    STATE_FINISHED: _ClassVar[State]
STATE_UNSPECIFIED: State
STATE_ACTIVE: State
STATE_STOPPED: State
STATE_FINISHED: State

class CreateStudyRequest(_message.Message):
    __slots__ = ("name", "problem", "problem_id", "algorithm", "options", "budget", "population", "schedule", "seed", "initial_study")
    class OptionsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: str
        def __init__(self, key: _Optional[str] = ..., value: _Optional[str] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_ID_FIELD_NUMBER: _ClassVar[int]
    ALGORITHM_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    BUDGET_FIELD_NUMBER: _ClassVar[int]
    POPULATION_FIELD_NUMBER: _ClassVar[int]
    SCHEDULE_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    INITIAL_STUDY_FIELD_NUMBER: _ClassVar[int]
    name: str
    problem: _problem_pb2.Problem
    problem_id: str
    algorithm: str
    options: _containers.ScalarMap[str, str]
    budget: int
    population: int
    schedule: str
    seed: int
    initial_study: str
    def __init__(self, name: _Optional[str] = ..., problem: _Optional[_Union[_problem_pb2.Problem, _Mapping]] = ..., problem_id: _Optional[str] = ..., algorithm: _Optional[str] = ..., options: _Optional[_Mapping[str, str]] = ..., budget: _Optional[int] = ..., population: _Optional[int] = ..., schedule: _Optional[str] = ..., seed: _Optional[int] = ..., initial_study: _Optional[str] = ...) -> None: ...

class Study(_message.Message):
    __slots__ = ("name", "state", "managed", "problem_id", "algorithm", "budget", "evaluations", "feasible", "failed", "hypervolume", "error", "probes")
    NAME_FIELD_NUMBER: _ClassVar[int]
    STATE_FIELD_NUMBER: _ClassVar[int]
    MANAGED_FIELD_NUMBER: _ClassVar[int]
    PROBLEM_ID_FIELD_NUMBER: _ClassVar[int]
    ALGORITHM_FIELD_NUMBER: _ClassVar[int]
    BUDGET_FIELD_NUMBER: _ClassVar[int]
    EVALUATIONS_FIELD_NUMBER: _ClassVar[int]
    FEASIBLE_FIELD_NUMBER: _ClassVar[int]
    FAILED_FIELD_NUMBER: _ClassVar[int]
    HYPERVOLUME_FIELD_NUMBER: _ClassVar[int]
    ERROR_FIELD_NUMBER: _ClassVar[int]
    PROBES_FIELD_NUMBER: _ClassVar[int]
    name: str
    state: State
    managed: bool
    problem_id: str
    algorithm: str
    budget: int
    evaluations: int
    feasible: int
    failed: int
    hypervolume: float
    error: str
    probes: int
    def __init__(self, name: _Optional[str] = ..., state: _Optional[_Union[State, str]] = ..., managed: _Optional[bool] = ..., problem_id: _Optional[str] = ..., algorithm: _Optional[str] = ..., budget: _Optional[int] = ..., evaluations: _Optional[int] = ..., feasible: _Optional[int] = ..., failed: _Optional[int] = ..., hypervolume: _Optional[float] = ..., error: _Optional[str] = ..., probes: _Optional[int] = ...) -> None: ...

class StudyRequest(_message.Message):
    __slots__ = ("name",)
    NAME_FIELD_NUMBER: _ClassVar[int]
    name: str
    def __init__(self, name: _Optional[str] = ...) -> None: ...

class ListStudiesRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class ResumeStudyRequest(_message.Message):
    __slots__ = ("name", "budget")
    NAME_FIELD_NUMBER: _ClassVar[int]
    BUDGET_FIELD_NUMBER: _ClassVar[int]
    name: str
    budget: int
    def __init__(self, name: _Optional[str] = ..., budget: _Optional[int] = ...) -> None: ...

class AskRequest(_message.Message):
    __slots__ = ("name", "count", "lease_seconds")
    NAME_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    LEASE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    name: str
    count: int
    lease_seconds: float
    def __init__(self, name: _Optional[str] = ..., count: _Optional[int] = ..., lease_seconds: _Optional[float] = ...) -> None: ...

class AskResponse(_message.Message):
    __slots__ = ("designs", "finished")
    DESIGNS_FIELD_NUMBER: _ClassVar[int]
    FINISHED_FIELD_NUMBER: _ClassVar[int]
    designs: _containers.RepeatedCompositeFieldContainer[_problem_pb2.Design]
    finished: bool
    def __init__(self, designs: _Optional[_Iterable[_Union[_problem_pb2.Design, _Mapping]]] = ..., finished: _Optional[bool] = ...) -> None: ...

class TellRequest(_message.Message):
    __slots__ = ("name", "results")
    NAME_FIELD_NUMBER: _ClassVar[int]
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    name: str
    results: _containers.RepeatedCompositeFieldContainer[_problem_pb2.Result]
    def __init__(self, name: _Optional[str] = ..., results: _Optional[_Iterable[_Union[_problem_pb2.Result, _Mapping]]] = ...) -> None: ...

class TellResponse(_message.Message):
    __slots__ = ("accepted", "finished")
    ACCEPTED_FIELD_NUMBER: _ClassVar[int]
    FINISHED_FIELD_NUMBER: _ClassVar[int]
    accepted: int
    finished: bool
    def __init__(self, accepted: _Optional[int] = ..., finished: _Optional[bool] = ...) -> None: ...

class FetchStudyRequest(_message.Message):
    __slots__ = ("name", "front_only", "recommended_only")
    NAME_FIELD_NUMBER: _ClassVar[int]
    FRONT_ONLY_FIELD_NUMBER: _ClassVar[int]
    RECOMMENDED_ONLY_FIELD_NUMBER: _ClassVar[int]
    name: str
    front_only: bool
    recommended_only: bool
    def __init__(self, name: _Optional[str] = ..., front_only: _Optional[bool] = ..., recommended_only: _Optional[bool] = ...) -> None: ...

class Recommendation(_message.Message):
    __slots__ = ("id", "objectives", "objectives_low", "objectives_high", "pass_probability", "pass_probability_low", "pass_probability_high", "evaluations", "passes", "reliable")
    ID_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVES_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVES_LOW_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVES_HIGH_FIELD_NUMBER: _ClassVar[int]
    PASS_PROBABILITY_FIELD_NUMBER: _ClassVar[int]
    PASS_PROBABILITY_LOW_FIELD_NUMBER: _ClassVar[int]
    PASS_PROBABILITY_HIGH_FIELD_NUMBER: _ClassVar[int]
    EVALUATIONS_FIELD_NUMBER: _ClassVar[int]
    PASSES_FIELD_NUMBER: _ClassVar[int]
    RELIABLE_FIELD_NUMBER: _ClassVar[int]
    id: int
    objectives: _containers.RepeatedScalarFieldContainer[float]
    objectives_low: _containers.RepeatedScalarFieldContainer[float]
    objectives_high: _containers.RepeatedScalarFieldContainer[float]
    pass_probability: float
    pass_probability_low: float
    pass_probability_high: float
    evaluations: int
    passes: int
    reliable: bool
    def __init__(self, id: _Optional[int] = ..., objectives: _Optional[_Iterable[float]] = ..., objectives_low: _Optional[_Iterable[float]] = ..., objectives_high: _Optional[_Iterable[float]] = ..., pass_probability: _Optional[float] = ..., pass_probability_low: _Optional[float] = ..., pass_probability_high: _Optional[float] = ..., evaluations: _Optional[int] = ..., passes: _Optional[int] = ..., reliable: _Optional[bool] = ...) -> None: ...

class FetchStudyResponse(_message.Message):
    __slots__ = ("problem", "designs", "results", "recommendations")
    PROBLEM_FIELD_NUMBER: _ClassVar[int]
    DESIGNS_FIELD_NUMBER: _ClassVar[int]
    RESULTS_FIELD_NUMBER: _ClassVar[int]
    RECOMMENDATIONS_FIELD_NUMBER: _ClassVar[int]
    problem: _problem_pb2.Problem
    designs: _containers.RepeatedCompositeFieldContainer[_problem_pb2.Design]
    results: _containers.RepeatedCompositeFieldContainer[_problem_pb2.Result]
    recommendations: _containers.RepeatedCompositeFieldContainer[Recommendation]
    def __init__(self, problem: _Optional[_Union[_problem_pb2.Problem, _Mapping]] = ..., designs: _Optional[_Iterable[_Union[_problem_pb2.Design, _Mapping]]] = ..., results: _Optional[_Iterable[_Union[_problem_pb2.Result, _Mapping]]] = ..., recommendations: _Optional[_Iterable[_Union[Recommendation, _Mapping]]] = ...) -> None: ...

class PredictRequest(_message.Message):
    __slots__ = ("name", "designs")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DESIGNS_FIELD_NUMBER: _ClassVar[int]
    name: str
    designs: _containers.RepeatedCompositeFieldContainer[_problem_pb2.Design]
    def __init__(self, name: _Optional[str] = ..., designs: _Optional[_Iterable[_Union[_problem_pb2.Design, _Mapping]]] = ...) -> None: ...

class Prediction(_message.Message):
    __slots__ = ("id", "objectives", "objectives_low", "objectives_high", "pass_probability", "constraint_probabilities", "evaluated", "warnings")
    ID_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVES_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVES_LOW_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVES_HIGH_FIELD_NUMBER: _ClassVar[int]
    PASS_PROBABILITY_FIELD_NUMBER: _ClassVar[int]
    CONSTRAINT_PROBABILITIES_FIELD_NUMBER: _ClassVar[int]
    EVALUATED_FIELD_NUMBER: _ClassVar[int]
    WARNINGS_FIELD_NUMBER: _ClassVar[int]
    id: int
    objectives: _containers.RepeatedScalarFieldContainer[float]
    objectives_low: _containers.RepeatedScalarFieldContainer[float]
    objectives_high: _containers.RepeatedScalarFieldContainer[float]
    pass_probability: float
    constraint_probabilities: _containers.RepeatedScalarFieldContainer[float]
    evaluated: bool
    warnings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, id: _Optional[int] = ..., objectives: _Optional[_Iterable[float]] = ..., objectives_low: _Optional[_Iterable[float]] = ..., objectives_high: _Optional[_Iterable[float]] = ..., pass_probability: _Optional[float] = ..., constraint_probabilities: _Optional[_Iterable[float]] = ..., evaluated: _Optional[bool] = ..., warnings: _Optional[_Iterable[str]] = ...) -> None: ...
