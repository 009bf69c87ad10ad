def tree(result, feeder=None):
    return result.layer("protection_tree", feeder).set_index("device")


def pairs(result, feeder=None):
    return result.layer("coordination", feeder).set_index(["protecting", "protected"])


def said(result, code):
    findings = result.findings
    return findings["message"][findings["code"] == code].tolist()
