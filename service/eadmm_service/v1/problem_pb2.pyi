from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Status(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    STATUS_UNSPECIFIED: _ClassVar[Status]
    STATUS_FEASIBLE: _ClassVar[Status]
    STATUS_INFEASIBLE: _ClassVar[Status]
    STATUS_FAILED: _ClassVar[Status]
STATUS_UNSPECIFIED: Status
STATUS_FEASIBLE: Status
STATUS_INFEASIBLE: Status
STATUS_FAILED: Status

class Problem(_message.Message):
    __slots__ = ("id", "version", "description", "variables", "objectives", "constraints", "stochastic", "vectorised", "budget", "population", "schedule", "timeout_seconds", "options_json", "fingerprint", "requires", "outputs", "schedule_fixed", "digits", "defaults", "formulas", "baseline", "heuristic")
    ID_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    VARIABLES_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVES_FIELD_NUMBER: _ClassVar[int]
    CONSTRAINTS_FIELD_NUMBER: _ClassVar[int]
    STOCHASTIC_FIELD_NUMBER: _ClassVar[int]
    VECTORISED_FIELD_NUMBER: _ClassVar[int]
    BUDGET_FIELD_NUMBER: _ClassVar[int]
    POPULATION_FIELD_NUMBER: _ClassVar[int]
    SCHEDULE_FIELD_NUMBER: _ClassVar[int]
    TIMEOUT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_JSON_FIELD_NUMBER: _ClassVar[int]
    FINGERPRINT_FIELD_NUMBER: _ClassVar[int]
    REQUIRES_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    SCHEDULE_FIXED_FIELD_NUMBER: _ClassVar[int]
    DIGITS_FIELD_NUMBER: _ClassVar[int]
    DEFAULTS_FIELD_NUMBER: _ClassVar[int]
    FORMULAS_FIELD_NUMBER: _ClassVar[int]
    BASELINE_FIELD_NUMBER: _ClassVar[int]
    HEURISTIC_FIELD_NUMBER: _ClassVar[int]
    id: str
    version: int
    description: str
    variables: _containers.RepeatedCompositeFieldContainer[Variable]
    objectives: _containers.RepeatedCompositeFieldContainer[Objective]
    constraints: _containers.RepeatedCompositeFieldContainer[Constraint]
    stochastic: bool
    vectorised: bool
    budget: int
    population: int
    schedule: str
    timeout_seconds: float
    options_json: str
    fingerprint: str
    requires: _containers.RepeatedScalarFieldContainer[str]
    outputs: _containers.RepeatedScalarFieldContainer[str]
    schedule_fixed: bool
    digits: int
    defaults: _containers.RepeatedScalarFieldContainer[float]
    formulas: _containers.RepeatedCompositeFieldContainer[Formula]
    baseline: _containers.RepeatedScalarFieldContainer[float]
    heuristic: bool
    def __init__(self, id: _Optional[str] = ..., version: _Optional[int] = ..., description: _Optional[str] = ..., variables: _Optional[_Iterable[_Union[Variable, _Mapping]]] = ..., objectives: _Optional[_Iterable[_Union[Objective, _Mapping]]] = ..., constraints: _Optional[_Iterable[_Union[Constraint, _Mapping]]] = ..., stochastic: _Optional[bool] = ..., vectorised: _Optional[bool] = ..., budget: _Optional[int] = ..., population: _Optional[int] = ..., schedule: _Optional[str] = ..., timeout_seconds: _Optional[float] = ..., options_json: _Optional[str] = ..., fingerprint: _Optional[str] = ..., requires: _Optional[_Iterable[str]] = ..., outputs: _Optional[_Iterable[str]] = ..., schedule_fixed: _Optional[bool] = ..., digits: _Optional[int] = ..., defaults: _Optional[_Iterable[float]] = ..., formulas: _Optional[_Iterable[_Union[Formula, _Mapping]]] = ..., baseline: _Optional[_Iterable[float]] = ..., heuristic: _Optional[bool] = ...) -> None: ...

class Formula(_message.Message):
    __slots__ = ("name", "text")
    NAME_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    name: str
    text: str
    def __init__(self, name: _Optional[str] = ..., text: _Optional[str] = ...) -> None: ...

class Variable(_message.Message):
    __slots__ = ("name", "unit", "real", "integer", "ordered", "categorical", "when")
    class Range(_message.Message):
        __slots__ = ("low", "high", "log", "step", "tolerance")
        LOW_FIELD_NUMBER: _ClassVar[int]
        HIGH_FIELD_NUMBER: _ClassVar[int]
        LOG_FIELD_NUMBER: _ClassVar[int]
        STEP_FIELD_NUMBER: _ClassVar[int]
        TOLERANCE_FIELD_NUMBER: _ClassVar[int]
        low: float
        high: float
        log: bool
        step: float
        tolerance: float
        def __init__(self, low: _Optional[float] = ..., high: _Optional[float] = ..., log: _Optional[bool] = ..., step: _Optional[float] = ..., tolerance: _Optional[float] = ...) -> None: ...
    class Levels(_message.Message):
        __slots__ = ("levels",)
        LEVELS_FIELD_NUMBER: _ClassVar[int]
        levels: _containers.RepeatedScalarFieldContainer[float]
        def __init__(self, levels: _Optional[_Iterable[float]] = ...) -> None: ...
    class Choices(_message.Message):
        __slots__ = ("choices", "boolean")
        CHOICES_FIELD_NUMBER: _ClassVar[int]
        BOOLEAN_FIELD_NUMBER: _ClassVar[int]
        choices: _containers.RepeatedScalarFieldContainer[str]
        boolean: bool
        def __init__(self, choices: _Optional[_Iterable[str]] = ..., boolean: _Optional[bool] = ...) -> None: ...
    NAME_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    REAL_FIELD_NUMBER: _ClassVar[int]
    INTEGER_FIELD_NUMBER: _ClassVar[int]
    ORDERED_FIELD_NUMBER: _ClassVar[int]
    CATEGORICAL_FIELD_NUMBER: _ClassVar[int]
    WHEN_FIELD_NUMBER: _ClassVar[int]
    name: str
    unit: str
    real: Variable.Range
    integer: Variable.Range
    ordered: Variable.Levels
    categorical: Variable.Choices
    when: str
    def __init__(self, name: _Optional[str] = ..., unit: _Optional[str] = ..., real: _Optional[_Union[Variable.Range, _Mapping]] = ..., integer: _Optional[_Union[Variable.Range, _Mapping]] = ..., ordered: _Optional[_Union[Variable.Levels, _Mapping]] = ..., categorical: _Optional[_Union[Variable.Choices, _Mapping]] = ..., when: _Optional[str] = ...) -> None: ...

class Objective(_message.Message):
    __slots__ = ("name", "unit", "maximise", "bounds", "at_most", "at_least")
    NAME_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    MAXIMISE_FIELD_NUMBER: _ClassVar[int]
    BOUNDS_FIELD_NUMBER: _ClassVar[int]
    AT_MOST_FIELD_NUMBER: _ClassVar[int]
    AT_LEAST_FIELD_NUMBER: _ClassVar[int]
    name: str
    unit: str
    maximise: bool
    bounds: _containers.RepeatedScalarFieldContainer[float]
    at_most: float
    at_least: float
    def __init__(self, name: _Optional[str] = ..., unit: _Optional[str] = ..., maximise: _Optional[bool] = ..., bounds: _Optional[_Iterable[float]] = ..., at_most: _Optional[float] = ..., at_least: _Optional[float] = ...) -> None: ...

class Constraint(_message.Message):
    __slots__ = ("name", "description", "at_most", "at_least", "unit", "of_objective")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    AT_MOST_FIELD_NUMBER: _ClassVar[int]
    AT_LEAST_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    OF_OBJECTIVE_FIELD_NUMBER: _ClassVar[int]
    name: str
    description: str
    at_most: float
    at_least: float
    unit: str
    of_objective: bool
    def __init__(self, name: _Optional[str] = ..., description: _Optional[str] = ..., at_most: _Optional[float] = ..., at_least: _Optional[float] = ..., unit: _Optional[str] = ..., of_objective: _Optional[bool] = ...) -> None: ...

class Design(_message.Message):
    __slots__ = ("id", "x", "seed")
    ID_FIELD_NUMBER: _ClassVar[int]
    X_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    id: int
    x: _containers.RepeatedScalarFieldContainer[float]
    seed: int
    def __init__(self, id: _Optional[int] = ..., x: _Optional[_Iterable[float]] = ..., seed: _Optional[int] = ...) -> None: ...

class Result(_message.Message):
    __slots__ = ("id", "status", "objectives", "violated", "reason", "seconds", "constraint_values", "outputs", "unanswered", "steps")
    ID_FIELD_NUMBER: _ClassVar[int]
    STATUS_FIELD_NUMBER: _ClassVar[int]
    OBJECTIVES_FIELD_NUMBER: _ClassVar[int]
    VIOLATED_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    SECONDS_FIELD_NUMBER: _ClassVar[int]
    CONSTRAINT_VALUES_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    UNANSWERED_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    id: int
    status: Status
    objectives: _containers.RepeatedScalarFieldContainer[float]
    violated: _containers.RepeatedScalarFieldContainer[bool]
    reason: str
    seconds: float
    constraint_values: _containers.RepeatedScalarFieldContainer[float]
    outputs: _containers.RepeatedScalarFieldContainer[float]
    unanswered: _containers.RepeatedScalarFieldContainer[bool]
    steps: _containers.RepeatedCompositeFieldContainer[StepTime]
    def __init__(self, id: _Optional[int] = ..., status: _Optional[_Union[Status, str]] = ..., objectives: _Optional[_Iterable[float]] = ..., violated: _Optional[_Iterable[bool]] = ..., reason: _Optional[str] = ..., seconds: _Optional[float] = ..., constraint_values: _Optional[_Iterable[float]] = ..., outputs: _Optional[_Iterable[float]] = ..., unanswered: _Optional[_Iterable[bool]] = ..., steps: _Optional[_Iterable[_Union[StepTime, _Mapping]]] = ...) -> None: ...

class StepTime(_message.Message):
    __slots__ = ("name", "seconds")
    NAME_FIELD_NUMBER: _ClassVar[int]
    SECONDS_FIELD_NUMBER: _ClassVar[int]
    name: str
    seconds: float
    def __init__(self, name: _Optional[str] = ..., seconds: _Optional[float] = ...) -> None: ...
