"""Maps the repository's top-level folders to the packages of the one distribution."""

from setuptools import find_packages, setup

ROOTS = ("pyclient", "rewarders", "simulator", "agents")
FOLDERS = {name: f"{root}/{name}" for root in ROOTS for name in find_packages(root) if "." not in name}

setup(
    packages=[name for root in ROOTS for name in find_packages(root)] + ["vpilot_configs"],
    package_dir={**FOLDERS, "vpilot_configs": "configs"},
    include_package_data=False,  # only what is named here
    package_data={
        "": ["py.typed"],
        "vpilot": ["studio/static/*", "evaluation/*.css", "plugin/shipped/*"],
        "vpilot_sim": ["maps/shipped/*"],
        "vpilot_agents": ["*/*.keras", "*/*.md"],
        "vpilot_configs": ["*/*.yaml"],
    },
)
