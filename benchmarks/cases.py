"""The cases behind docs/benchmarks.md."""

SEEDS = (101, 102, 103)
#: For the synthetic families and the simulated files.
SEED, NOISE = 102, 0.25
MARMOUSI = "marmousi_10m/marmousi_dz10.mat"

FAMILIES = (
    "damped", "viscous", "klein_gordon", "anisotropic", "variable_density", "beam", "acoustic_3d",
)  # fmt: skip

#: Simulations by others: each file's overrides and its published equation.
SIMULATED = {
    "sim_eqgpt/wave.mat": ("", "u_tt = u_xx"),
    "sim_eqgpt/KG_Exp.mat": ("dataset.axes=[x,t]", "u_tt = 0.5*u_xx - 5*u"),
    "sim_eqgpt/KdV-PINN.mat": ("dataset.coordinate.t=tt", "u_t = -u*u_x - 0.0025*u_xxx"),
    "sim_eqgpt/data.mat": ("", "u_t = -u_x + 0.25*u_xx"),
    "sim_eqgpt/burgers_sine.mat": ("", "u_t = -u*u_x + 0.1*u_xx"),
    "sim_epde_wave/wave_sln_100.csv": (
        "dataset.axes=[x,t] dataset.step.x=0.01 dataset.step.t=0.01",
        "u_tt = 0.04*u_xx",
    ),
}
#: These also get the noise and the seeds that PySINDy gets.
BESIDE_PYSINDY = ("sim_eqgpt/KG_Exp.mat", "sim_eqgpt/KdV-PINN.mat")

_OYSAND = "dataset.axes=[t,x] dataset.step.x=2m dataset.step.t=1ms"
MEASURED = {
    "masw_oysand/Oysand_dx_2m_x1_10m_forward.dat": _OYSAND,
    "masw_oysand/Oysand_dx_2m_x1_30m_forward.dat": _OYSAND,
    "room_rir_zea/BalderRIR.mat": (
        "dataset.variable=out.image dataset.axes=[t,x] dataset.step.x=3cm dataset.step.t=11250Hz"
    ),
}

#: (dataset, noise, fraction) for refinement=waveform.
WAVEFORM = (("homogeneous", 4, 0.2), ("surface", 3, 1))
