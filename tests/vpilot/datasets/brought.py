"""Other tools' folders, small enough to check by hand."""

import json

import cv2
import numpy as np
from hypothesis import strategies as st

SIZE = WIDTH, HEIGHT = 100, 50


def picture(grey=0, ending=".jpg", size=SIZE):
    return cv2.imencode(ending, np.full((*size[::-1], 3), grey, np.uint8))[1].tobytes()


def write(folder, files):
    """A number is a picture of that grey, and a list or a dict is JSON."""
    for name, content in files.items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        content = picture(content, path.suffix) if isinstance(content, int) else content
        content = json.dumps(content) if isinstance(content, list | dict) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def greys(dataset):
    return [int(sample.rgb[0, 0, 0]) for sample in dataset]


def record(index, angle=0.0, session="a", **more):
    own = {"_index": index, "_session_id": session, "_timestamp_ms": 1_700_000_000_000 + 50 * index}
    controls = {"user/angle": angle, "user/throttle": 0.25, "user/mode": "user"}
    return own | {"cam/image_array": f"{index}_cam_image_array_.jpg"} | controls | more


def tub(records, deleted=(), per_catalog=3):
    catalogs = {
        f"catalog_{start // per_catalog}.catalog": "".join(
            json.dumps(one) + "\n" for one in records[start:][:per_catalog]
        )
        for start in range(0, len(records), per_catalog)
    }
    state = {"paths": [*catalogs], "current_index": len(records), "max_len": per_catalog, "deleted_indexes": [*deleted]}
    manifest = "".join(json.dumps(line) + "\n" for line in (["user/angle"], ["float"], {}, {"created_at": 0}, state))
    pictures = {f"images/{one['cam/image_array']}": 5 * one["_index"] for one in records}
    return {"manifest.json": manifest, **catalogs, **pictures}


def coco(images, categories):
    """`images` gives each file's annotations."""
    listed = [{"id": 10 + n, "file_name": name, "width": WIDTH, "height": HEIGHT} for n, name in enumerate(images)]
    annotations = [{"image_id": 10 + n, **one} for n, members in enumerate(images.values()) for one in members]
    return {
        "images": listed,
        "annotations": [{"id": number, **one} for number, one in enumerate(annotations, start=1)],
        "categories": [{"id": number, "name": name} for number, name in categories.items()],
    }


@st.composite
def damaged(draw, files):
    """The same files, with a few characters of one text replaced."""
    texts = {name: json.dumps(one) if isinstance(one, dict | list) else one for name, one in files.items()}
    name = draw(st.sampled_from([name for name, one in texts.items() if isinstance(one, str)]))
    start = draw(st.integers(0, len(texts[name])))
    noise = draw(st.sampled_from(["", *'\n ,:"-9[{', "null", "[]", "1e999", "../"]))
    return texts | {name: texts[name][:start] + noise + texts[name][start + draw(st.integers(0, 4)) :]}
