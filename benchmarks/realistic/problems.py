"""The problems on which the default may be tuned. Those set aside are in `untouched/`."""

from benchmarks.realistic.tuning import (
    beam,
    building,
    gearbox,
    lake,
    mirror,
    motor,
    pipeline,
    pumps,
    spreader,
    truss,
    wind,
)

TUNING = {
    model.name: model
    for model in (
        truss.TRUSS25,
        motor.MOTOR,
        truss.TRUSS72,
        beam.STEPPED_BEAM,
        truss.TRUSS72_FREE,
        wind.WIND_FARM,
        gearbox.GEARBOX,
        lake.LAKE,
        pumps.PUMP_SCHEDULE,
        pipeline.GAS_PIPELINE,
        building.BUILDING,
        spreader.SPREADER,
        mirror.MIRROR,
    )
}
