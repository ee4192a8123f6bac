"""A small made-up settlement file of 2026-07-24, in JPX's layout."""

from marginwatch.files.settlement import read_settlement
from marginwatch.market.build import build_market
from marginwatch.market.settings import load_settings

NOTES = '"＊ A note, with commas.",,,,,,,,,,,\r\n＊ Another note.,,,,,,,,,,,\r\n'
HEADER = (
    "Issue Code,Issue Name,Put／Call,Contract Month,Strike Price,Settlement Price,"
    "Theoretical Price,Underlying Price,Volatility ,Interest Rate,Days until Maturity,"
    "Underlying Name"
)
ROWS = (
    "161090018,FUT_225_260910,,202609,,60000,60050,60000,,1,49,Nikkei 225",
    "161120018,FUT_225_261210,,202612,,59900,59950,60000,,1,140,Nikkei 225",
    "161090019,FUT_225M_260910,,202609,,60000,60050,60000,,1,49,Nikkei 225",
    "161090005,FUT_TPX_260910,,202609,,4000.5,4001.2,4000,,1,49,TOPIX",
    "161080015,FUT_NVI_260810,,202608,,31.5,,30,,,19,Nikkei 225 VI ",
    "161090076,FUT_RNP_260910,,202609,,1000,1000,1000,,1,49,RNP",
    "161090001,FUT_JBL_260914,,202609,,130.25,,,,,62,10-year JGB",
    "131098018,PUT_225_260910_58000,PUT,202609,58000,1700,1700,60000,30,1,49,Nikkei 225",
    "141312027,CAL_225M_260728_62000,CAL,20260729,62000,200,200,60000,30,1,5,Nikkei 225",
    "141312026,CAL_225M_260730_62000,CAL,20260731,62000,315,315,60000,30,1,7,Nikkei 225",
    "720000150,CAL_TPX_260901XS_4301.00,CAL,20260902,4301,30,30,4000,24,1,40,TOPIX",
    "121082001,CAL_JBL_260731_130.00,CAL,202608,130,0.43,0.43,130.25,4,1,7,10-year JGB",
    "32001314A,CAL_314A_260813_250,CAL,202608,250,9.5,9.6,250,40,1,20,",
    "321032558,CAL_2558_260910_3200A,CAL,202609,3200,115,115.5,3200,25,1,48,",
    "1610800A0,FUT_GLD_260826,,202608,,20000,,,,,33,Gold",
    "1699900A2,FUT_GLDD,,-,,20100,,,,,-,Gold",
    "1610800B3,FUT_EEB_260828,,202608,,20.5,,,,,39,East Baseload Electricity",
    "1613200BC,FUT_EEBW_260806,,20260807,,21,,,,,14,East Baseload Electricity (Weekly)",
    "1620400BG,FUT_EEBY_270326,,202704,,16,,,,,248,East Baseload Electricity (FY)",
    "1610800B4,FUT_EEP_260828,,202608,,25,,,,,39,East Peakload Electricity",
)


def write(folder, rows=ROWS, name="prices.csv", header=HEADER):
    path = folder / name
    path.write_bytes((NOTES + "\r\n".join([header, *rows, ""])).encode("cp932"))
    return path


def changed(old, new):
    assert sum(old in row for row in ROWS) == 1
    return [row.replace(old, new) for row in ROWS]


def settings_file(folder, text):
    path = folder / "settings.toml"
    path.write_text(text, encoding="utf-8")
    return path


def market(folder, rows=ROWS, settings="", stress=None):
    chosen = load_settings(settings_file(folder, settings))
    return build_market(read_settlement(write(folder, rows)), chosen, stress)


def by_issue(built):
    return {series.issue: series for series in built.parameters.series}
