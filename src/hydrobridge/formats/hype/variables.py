"""The ids of HYPE's variables as of 5.18, and whether it sums or averages each over time."""

from hydrobridge.series.model import Statistic

_SUMMED = """
absl absr acdf aqin aqut atmd atmp cinl clre clrf clrp cocl conl cppl cprc cprf cpsf craw cro1 cro2
cro3 crod cros crun crut cspl cssl ctnl ctpl ctsl den3 deni denz eobs epot esub evap evpt evsn fain
icpe irel irld irlr irra irrg irrs isub levp nlss nlts ola1 olac olai olan olap olas olns prec psim
psub repo rlin rloc rlon rlpp rlsp rltn rltp ros1 ros2 rrun rton rtop sl01 sl02 sl03 sl04 sl05 sl06
sl07 sl08 sl09 sl10 sl11 sl12 sl13 sl14 sl15 sl16 sl17 sl18 sl19 sl20 sl21 sl22 sl23 sl24 sl25 sl26
sl27 sl28 sl29 sl30 sl31 sl32 sl33 sl34 sl35 sl36 speq xos0 xos1 xos2 xos3 xos4 xos5 xos6 xos7 xos8
xos9
"""
_AVERAGED = """
acin acoc acon acpp acsp acss act1 aqwl at11 at12 at13 c106 c108 c111 c114 c1ae c1in c1oc c1on c1pp
c1sp c1ss c1t1 c1t2 c1tn c1tp c1ts c206 c208 c211 c214 c2ae c2in c2oc c2on c2pp c2sp c2ss c2t1 c2t2
c2tn c2tp c2ts c3ae c3in c3oc c3on c3pp c3sp c3ss c3t1 c3t2 c3tn c3tp c3ts c4ae c4in c4oc c4on c4pp
c4sp c4ss c4t1 c4t2 c4tn c4tp c4ts c5ae c5in c5oc c5on c5pp c5sp c5ss c5t1 c5t2 c5tn c5tp c5ts c6ae
c6in c6oc c6on c6pp c6sp c6ss c6t1 c6t2 c6tn c6tp c6ts c7ae c7in c7oc c7on c7pp c7sp c7ss c7t1 c7t2
c7tn c7tp c7ts c8ae c8in c8oc c8on c8pp c8sp c8ss c8t1 c8t2 c8tn c8tp c8ts c9ae c9as c9ds c9in c9oc
c9on c9pp c9si c9sp c9ss c9t1 c9t2 c9tn c9tp c9ts ccae ccas ccds ccin ccoc ccon ccpp ccsi ccsp ccss
cct1 cct2 cctn cctp ccts cet1 cfsc cgma cgmb cgwl ciic cilb cili cils cilv cin1 cin2 cin3 cinf ciwv
clas clbv clco clds clic clin cloc clon clpp clrb clri clrs clrv clsi clsp clss clt1 cltn cltp clts
clwa clwc clws cmic cmrb cmri cmrp cmrq cmrr cmrs cmrv cobc coic coin colb coli colp cols colv cooc
coon copp corl cosi cosp coss cot1 cot2 cotn cotp coub coul coum cout cowv cpin cpsp cpt1 crex crgl
crnt crpt crrl csin csoc cssi cst1 cst2 ctmp cwbc dtmp dwtr fcon fnca glca glcv gmlt gwat hged hgeu
ilst ilto ilwt infi ispp isps iwin iwut loff lpwl lrdp lred lrfa lrst lrto lrwt melt mrdp mred mrfa
mrfg mrfp mrst mrto mrwt olfg olfp olld ollt olsa olsd olsf olsp olss olst olto olut olwt pfc1 pfc2
pfc3 pfn1 pfn2 pfn3 pfp1 pfp2 pfp3 phc1 phc2 phc3 phn1 phn2 phn3 php1 php2 php3 pin1 pin2 pin3 pon1
pon2 pon3 ppp1 ppp2 ppp3 psi1 psi2 psi3 pslr psmr psp1 psp2 psp3 qcin qerr qrin reae regw rein reoc
reon repp rerl resf resi resp ress ret1 ret2 retn retp rets rfme rfsc rfse rfsm rgma rgmb rgmp rilb
rili rils rilt rinf rlrb rlri rlrs rmrb rmri rmrs rmrt rolb roli rols rolt roub roum rout rpwl rsnw
rswe s105 s106 s108 s111 s114 s205 s206 s208 s211 s214 sden sdep sdrs sfst sm13 smax smdf smfd smfp
sml1 sml2 sml3 sml9 smrz snht snow snte snts snwc soim som2 srfd srff srfp sslr ssmr ssmx st11 st12
st13 stm1 stm2 stm3 stmp stsw t1sf tcr1 tcr2 tcr3 tcrd tcrs temp tslr tsmr wcae wcav wcin wcoc wcom
wcon wcpp wcsp wcss wct2 werr wiae wiin wilk wioc wion wipp wisp wiss wit2 wiwt wowt wstr wtm0 wtmp
xom0 xom1 xom2 xom3 xom4 xom5 xom6 xom7 xom8 xom9
"""
_STATISTICS: dict[str, Statistic] = dict.fromkeys(_AVERAGED.split(), "mean")
_STATISTICS |= dict.fromkeys(_SUMMED.split(), "sum")
# Of those that are observed, where the unit is not that of a substance.
UNITS = dict.fromkeys(("rswe", "rrun", "repo"), "mm") | dict.fromkeys(("roum", "roub"), "m3/s")


def statistic_of(variable_id: str) -> Statistic | None:
    """None for an unknown id. The prefixes are for all that is upstream, and for a region."""
    name = variable_id.lower()
    return _STATISTICS.get(name[2:] if len(name) == 6 and name[:2] in ("up", "rg") else name)
