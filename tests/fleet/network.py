"""A made-up network. R was relaid in 2010; G and H have left the register. Each break costs twice the last."""

from datetime import UTC, datetime

from analytics.registry import find_method
from fleet.analyses import computing
from fleet.importing.importer import import_files
from fleet.importing.options import ImportOptions
from fleet.lifetimes.selection import find_type, select

AS_OF = datetime(2024, 1, 1, tzinfo=UTC)
PIPES = """serial,type,site,asset,position,installed,removed,length
A,main,City,West,1,1889-06-01,,400
B,main,City,East,2,1925-06-01,,1500
R,main,City,West,3,2010-06-01,,200
"""
BREAKS = """date,event,serial,asset,cost,effect
1998-02-01,failure,A,West,1,
1998-02-02,repair,A,West,,minimal
2001-02-01,failure,R,,2,
2001-02-02,repair,R,,,minimal
2008-02-01,failure,R,West,4,
2015-02-01,failure,R,West,8,
2015-02-02,repair,R,West,,minimal
2002-03-01,failure,G,East,16,
2002-03-02,repair,G,East,,minimal
2004-03-01,failure,G,,32,
2004-03-01,repair,A,,,minimal
2006-03-01,failure,H,,64,
"""


def load_network(log, **options):
    report = import_files([log.file(PIPES), log.file(BREAKS)], ImportOptions(earlier_parts=True, **options))
    assert report.rejections == []
    return report


def analysed(name, **options):
    method, selection = find_method(name), select(find_type("main"), as_of=AS_OF)
    return computing.analyse(method, selection, computing.gather(method, selection, "", options), options)
